#include "libcore/io/stream_compressor.hpp"

#include <lz4frame.h>
#include <zstd.h>

#include <boost/iostreams/concepts.hpp>
#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/gzip.hpp>
#include <boost/iostreams/filter/lzma.hpp>
#include <exception>
#include <utility>
#include <vector>

#include "libcore/base/byte_writer.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

class NoCompressor final : public StreamCompressor {
 public:
  explicit NoCompressor(ByteSink& output) : output_(&output) {}

  void write(std::string_view bytes) override { output_->write(bytes); }
  void finish() override {}

 private:
  ByteSink* output_;
};

class ZstdCompressor final : public StreamCompressor {
 public:
  explicit ZstdCompressor(ByteSink& output) : output_(&output) {
    if (!context_) throw std::bad_alloc{};
    ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_checksumFlag, 1);
  }

  void write(std::string_view bytes) override {
    ZSTD_inBuffer input{bytes.data(), bytes.size(), 0};
    while (input.pos < input.size) step(input, ZSTD_e_continue);
  }

  void finish() override {
    ZSTD_inBuffer input{};
    while (step(input, ZSTD_e_end) != 0) continue;
  }

 private:
  std::size_t step(ZSTD_inBuffer& input, ZSTD_EndDirective directive) {
    ZSTD_outBuffer output{chunk_.data(), chunk_.size(), 0};
    const std::size_t pending = ZSTD_compressStream2(context_.get(), &output, &input, directive);
    if (ZSTD_isError(pending) != 0) {
      throw Error{ErrorKind::system, std::string{"zstd failed: "} + ZSTD_getErrorName(pending)};
    }
    if (output.pos != 0) output_->write({chunk_.data(), output.pos});
    return pending;
  }

  ByteSink* output_;
  std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context_{ZSTD_createCCtx(), ZSTD_freeCCtx};
  std::vector<char> chunk_ = std::vector<char>(ZSTD_CStreamOutSize());
};

/// Writes independent blocks with checksums, so that damage to one costs a salvage only that one.
class Lz4Compressor final : public StreamCompressor {
 public:
  explicit Lz4Compressor(ByteSink& output) : output_(&output) {
    LZ4F_cctx* context = nullptr;
    if (LZ4F_isError(LZ4F_createCompressionContext(&context, LZ4F_VERSION)) != 0) {
      throw std::bad_alloc{};
    }
    context_.reset(context);
    preferences_.frameInfo.blockSizeID = LZ4F_max256KB;
    preferences_.frameInfo.blockMode = LZ4F_blockIndependent;
    preferences_.frameInfo.contentChecksumFlag = LZ4F_contentChecksumEnabled;
    preferences_.frameInfo.blockChecksumFlag = LZ4F_blockChecksumEnabled;
    chunk_.resize(LZ4F_compressBound(piece_size, &preferences_));
  }

  void write(std::string_view bytes) override {
    begin();
    while (!bytes.empty()) {
      const std::string_view piece = bytes.substr(0, piece_size);
      emit(LZ4F_compressUpdate(context_.get(), chunk_.data(), chunk_.size(), piece.data(),
                               piece.size(), nullptr));
      bytes.remove_prefix(piece.size());
    }
  }

  void finish() override {
    begin();
    emit(LZ4F_compressEnd(context_.get(), chunk_.data(), chunk_.size(), nullptr));
  }

 private:
  static constexpr std::size_t piece_size = 256 * kib;

  void begin() {
    if (std::exchange(has_begun_, true)) return;
    emit(LZ4F_compressBegin(context_.get(), chunk_.data(), chunk_.size(), &preferences_));
  }

  void emit(std::size_t result) {
    if (LZ4F_isError(result) != 0) {
      throw Error{ErrorKind::system, std::string{"LZ4 failed: "} + LZ4F_getErrorName(result)};
    }
    if (result != 0) output_->write({chunk_.data(), result});
  }

  ByteSink* output_;
  std::unique_ptr<LZ4F_cctx, decltype(&LZ4F_freeCompressionContext)> context_{
      nullptr, LZ4F_freeCompressionContext};
  LZ4F_preferences_t preferences_{};
  std::vector<char> chunk_;
  bool has_begun_ = false;
};

struct BoostSink : boost::iostreams::sink {
  std::streamsize write(const char* bytes, std::streamsize size) const {
    output->write({bytes, static_cast<std::size_t>(size)});
    return size;
  }

  ByteSink* output = nullptr;
};

template <class Filter>
class BoostCompressor final : public StreamCompressor {
 public:
  explicit BoostCompressor(ByteSink& output) : output_(output) {}

  void write(std::string_view bytes) override {
    BoostSink sink{{}, &output_};
    while (!bytes.empty()) {
      const auto size = static_cast<std::streamsize>(bytes.size());
      bytes.remove_prefix(static_cast<std::size_t>(filter_.write(sink, bytes.data(), size)));
    }
  }

  void finish() override {
    BoostSink sink{{}, &output_};
    filter_.write(sink, "", 0);  // an empty gzip stream still needs its header
    filter_.close(sink, std::ios_base::out);
    output_.flush();
  }

 private:
  ByteWriter output_;
  Filter filter_;
};

}  // namespace

std::unique_ptr<StreamCompressor> make_stream_compressor(Compression compression,
                                                         ByteSink& output) {
  namespace io = boost::iostreams;
  switch (compression) {
    case Compression::zstd: return std::make_unique<ZstdCompressor>(output);
    case Compression::gzip: return std::make_unique<BoostCompressor<io::gzip_compressor>>(output);
    case Compression::bzip2: return std::make_unique<BoostCompressor<io::bzip2_compressor>>(output);
    case Compression::xz: return std::make_unique<BoostCompressor<io::lzma_compressor>>(output);
    case Compression::lz4: return std::make_unique<Lz4Compressor>(output);
    case Compression::vcs: throw Error{ErrorKind::usage, "a VCS container cannot be written"};
    case Compression::none: break;
  }
  return std::make_unique<NoCompressor>(output);
}

}  // namespace rdbkit
