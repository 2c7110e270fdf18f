#include "libcore/io/stream_compressor.hpp"

#include <zstd.h>

#include <boost/iostreams/concepts.hpp>
#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/gzip.hpp>
#include <boost/iostreams/filter/lzma.hpp>
#include <exception>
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
    case Compression::none: break;
  }
  return std::make_unique<NoCompressor>(output);
}

}  // namespace rdbkit
