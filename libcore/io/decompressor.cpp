#include "libcore/io/decompressor.hpp"

#include <fmt/core.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <boost/iostreams/concepts.hpp>
#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/gzip.hpp>
#include <boost/iostreams/filter/lzma.hpp>
#include <vector>

#include "libcore/base/limits.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

/// What the formats share: counting both sides, and the wording of errors.
class Decompressor : public ByteSource {
 public:
  Decompressor(std::unique_ptr<ByteSource> compressed, Compression compression)
      : compressed_(std::move(compressed)), compression_(compression) {}

  std::size_t read(std::span<char> buffer) final {
    const std::size_t size = decompress(buffer);
    produced_ += size;
    if (produced_ > limits::expansion_allowance + consumed_ * limits::expansion_ratio) {
      throw Error{ErrorKind::limit,
                  fmt::format("the {} data expands more than {} times, like a decompression bomb",
                              name_of(compression_), limits::expansion_ratio)}
          .with_advice("if you trust it, decompress it into standard input");
    }
    return size;
  }

  void cancel() final { compressed_->cancel(); }

  std::size_t read_compressed(std::span<char> buffer) {
    const std::size_t size = compressed_->read(buffer);
    consumed_ += size;
    return size;
  }

 protected:
  virtual std::size_t decompress(std::span<char> buffer) = 0;

  [[noreturn]] void fail(std::string_view problem) const {
    throw Error{ErrorKind::damaged, fmt::format("the {} stream is {}, within its first {} bytes",
                                                name_of(compression_), problem, consumed_)};
  }

 private:
  std::unique_ptr<ByteSource> compressed_;
  Compression compression_;
  std::uint64_t consumed_ = 0;
  std::uint64_t produced_ = 0;
};

/// Uses zstd directly, because Boost 1.74's filter takes a truncated file for a whole one.
class ZstdDecompressor final : public Decompressor {
 public:
  explicit ZstdDecompressor(std::unique_ptr<ByteSource> compressed)
      : Decompressor(std::move(compressed), Compression::zstd) {
    if (!context_) throw std::bad_alloc{};
    constexpr int window_log_of_long_mode = 31;
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax, window_log_of_long_mode);
  }

 private:
  std::size_t decompress(std::span<char> buffer) override {
    ZSTD_outBuffer output{buffer.data(), buffer.size(), 0};
    while (output.pos == 0) {
      if (input_.pos == input_.size) input_ = {chunk_.data(), read_compressed(chunk_), 0};
      if (input_.size == 0 && between_frames_) break;
      const std::size_t result = ZSTD_decompressStream(context_.get(), &output, &input_);
      if (ZSTD_getErrorCode(result) == ZSTD_error_memory_allocation) throw std::bad_alloc{};
      if (ZSTD_isError(result) != 0) fail(fmt::format("damaged ({})", ZSTD_getErrorName(result)));
      between_frames_ = result == 0;
      if (input_.size == 0 && output.pos == 0 && !between_frames_) fail("truncated");
    }
    return output.pos;
  }

  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
  std::vector<char> chunk_ = std::vector<char>(256 * kib);
  ZSTD_inBuffer input_{};
  bool between_frames_ = false;
};

struct BoostSource : boost::iostreams::source {
  std::streamsize read(char* buffer, std::streamsize size) const {
    const std::size_t count = owner->read_compressed({buffer, static_cast<std::size_t>(size)});
    return count == 0 ? -1 : static_cast<std::streamsize>(count);
  }

  Decompressor* owner = nullptr;
};

template <class Filter>
class BoostDecompressor final : public Decompressor {
 public:
  using Decompressor::Decompressor;

 private:
  std::size_t decompress(std::span<char> buffer) override {
    // What a failing call had decoded is lost, so ask for little at a time: a salvage wants it.
    const auto wanted = static_cast<std::streamsize>(std::min(buffer.size(), 4 * kib));
    BoostSource source{{}, this};
    try {
      std::streamsize count = 0;
      while (count == 0) count = filter_.read(source, buffer.data(), wanted);
      return count < 0 ? 0 : static_cast<std::size_t>(count);
    } catch (const std::ios_base::failure&) {
      fail("truncated or damaged");
    }
  }

  Filter filter_;
};

}  // namespace

std::unique_ptr<ByteSource> decompressed(std::unique_ptr<ByteSource> compressed,
                                         Compression compression) {
  namespace io = boost::iostreams;
  switch (compression) {
    case Compression::zstd: return std::make_unique<ZstdDecompressor>(std::move(compressed));
    case Compression::gzip:
      return std::make_unique<BoostDecompressor<io::gzip_decompressor>>(std::move(compressed),
                                                                        compression);
    case Compression::bzip2:
      return std::make_unique<BoostDecompressor<io::bzip2_decompressor>>(std::move(compressed),
                                                                         compression);
    case Compression::xz:
      return std::make_unique<BoostDecompressor<io::lzma_decompressor>>(std::move(compressed),
                                                                        compression);
    case Compression::none: break;
  }
  return compressed;
}

}  // namespace rdbkit
