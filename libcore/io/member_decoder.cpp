#include "libcore/io/member_decoder.hpp"

#define ZLIB_CONST
#include <bzlib.h>
#include <lz4frame.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <new>

#include "libcore/base/bytes.hpp"

namespace rdbkit {
namespace {

using DecodeState = DecodeStep::State;

/// zlib and libbz2 count bytes in 32 bits.
unsigned at_most_a_gib(std::size_t size) {
  return static_cast<unsigned>(std::min<std::size_t>(size, gib));
}

const std::uint8_t* as_octets(const char* bytes) {
  return reinterpret_cast<const std::uint8_t*>(bytes);
}

class GzipMember final : public MemberDecoder {
 public:
  GzipMember() {
    constexpr int with_gzip_header = 16;
    if (inflateInit2(&stream_, MAX_WBITS + with_gzip_header) != Z_OK) throw std::bad_alloc{};
  }
  ~GzipMember() override { inflateEnd(&stream_); }

  DecodeStep step(std::string_view input, std::span<char> output) override {
    stream_.next_in = as_octets(input.data());
    stream_.avail_in = at_most_a_gib(input.size());
    stream_.next_out = reinterpret_cast<Bytef*>(output.data());
    stream_.avail_out = at_most_a_gib(output.size());
    const int result = inflate(&stream_, Z_NO_FLUSH);
    if (result == Z_MEM_ERROR) throw std::bad_alloc{};

    DecodeStep step{at_most_a_gib(input.size()) - stream_.avail_in,
                    at_most_a_gib(output.size()) - stream_.avail_out};
    if (result == Z_STREAM_END) {
      step.state = DecodeState::ended;
    } else if (result != Z_OK && result != Z_BUF_ERROR) {
      step.problem = stream_.msg != nullptr ? stream_.msg : "invalid data";
      const bool is_in_trailer =
          step.problem == "incorrect data check" || step.problem == "incorrect length check";
      step.state = is_in_trailer ? DecodeState::wrong_checksum : DecodeState::damaged;
    }
    return step;
  }

 private:
  z_stream stream_{};
};

class ZstdMember final : public MemberDecoder {
 public:
  ZstdMember() {
    if (!context_) throw std::bad_alloc{};
    constexpr int window_log_of_long_mode = 31;
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax, window_log_of_long_mode);
  }

  /// A call of zstd that fails does not say what it wrote first. So each call either takes input,
  /// and may fail, or gives output.
  DecodeStep step(std::string_view input, std::span<char> output) override {
    if (may_hold_output_) {
      const DecodeStep flushed = run({}, output);
      may_hold_output_ = flushed.produced == output.size();
      if (flushed.produced != 0 || flushed.state != DecodeState::going) return flushed;
    }
    if (input.empty()) return {};
    may_hold_output_ = true;
    return run(input, output.first(0));
  }

 private:
  DecodeStep run(std::string_view input, std::span<char> output) {
    ZSTD_inBuffer from{input.data(), input.size(), 0};
    ZSTD_outBuffer to{output.data(), output.size(), 0};
    const std::size_t result = ZSTD_decompressStream(context_.get(), &to, &from);
    if (ZSTD_isError(result) == 0) {
      return {from.pos, to.pos, result == 0 ? DecodeState::ended : DecodeState::going};
    }
    const ZSTD_ErrorCode code = ZSTD_getErrorCode(result);
    if (code == ZSTD_error_memory_allocation) throw std::bad_alloc{};
    return {.state = code == ZSTD_error_checksum_wrong ? DecodeState::wrong_checksum
                                                       : DecodeState::damaged,
            .problem = ZSTD_getErrorName(result)};
  }

  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
  bool may_hold_output_ = false;
};

class Lz4Member final : public MemberDecoder {
 public:
  Lz4Member() {
    if (LZ4F_isError(LZ4F_createDecompressionContext(&context_, LZ4F_VERSION)) != 0) {
      throw std::bad_alloc{};
    }
  }
  ~Lz4Member() override { LZ4F_freeDecompressionContext(context_); }

  /// A call of LZ4 that fails does not say what it wrote first. So the call that yields a block
  /// must not go on to the next one. LZ4 asks for up to eight bytes past a block: those come one by
  /// one.
  DecodeStep step(std::string_view input, std::span<char> output) override {
    constexpr std::size_t bytes_past_a_block = 8;
    if (may_hold_output_) {
      const DecodeStep flushed = run(input.substr(0, 0), output);
      if (flushed.produced != 0 || flushed.state != DecodeState::going) return flushed;
    }
    return run(input.substr(0, std::max(asked_, bytes_past_a_block + 1) - bytes_past_a_block),
               output);
  }

 private:
  DecodeStep run(std::string_view input, std::span<char> output) {
    DecodeStep step{input.size(), output.size()};
    asked_ = LZ4F_decompress(context_, output.data(), &step.produced,
                             input.empty() ? "" : input.data(), &step.consumed, nullptr);
    if (LZ4F_isError(asked_) != 0) return failure(LZ4F_getErrorName(asked_));
    may_hold_output_ = step.produced == output.size();
    if (asked_ == 0) step.state = DecodeState::ended;
    return step;
  }

  static DecodeStep failure(std::string_view name) {
    if (name == "ERROR_allocation_failed") throw std::bad_alloc{};
    if (name == "ERROR_contentChecksum_invalid") {
      return {.state = DecodeState::wrong_checksum, .problem = "the frame's checksum is wrong"};
    }
    return {.state = DecodeState::damaged,
            .problem = name == "ERROR_blockChecksum_invalid" ? "a block's checksum is wrong"
                                                             : "invalid data"};
  }

  LZ4F_dctx* context_ = nullptr;
  std::size_t asked_ = 0;
  bool may_hold_output_ = false;
};

class Bzip2Member final : public MemberDecoder {
 public:
  Bzip2Member() {
    if (BZ2_bzDecompressInit(&stream_, 0, 0) != BZ_OK) throw std::bad_alloc{};
  }
  ~Bzip2Member() override { BZ2_bzDecompressEnd(&stream_); }

  DecodeStep step(std::string_view input, std::span<char> output) override {
    stream_.next_in = const_cast<char*>(input.data());  // It only reads them.
    stream_.avail_in = at_most_a_gib(input.size());
    stream_.next_out = output.data();
    stream_.avail_out = at_most_a_gib(output.size());
    const int result = BZ2_bzDecompress(&stream_);
    if (result == BZ_MEM_ERROR) throw std::bad_alloc{};

    DecodeStep step{at_most_a_gib(input.size()) - stream_.avail_in,
                    at_most_a_gib(output.size()) - stream_.avail_out};
    if (result == BZ_STREAM_END) {
      step.state = DecodeState::ended;
    } else if (result != BZ_OK) {
      step.state = DecodeState::damaged;
      step.problem = "invalid data or a wrong checksum";
    }
    return step;
  }

 private:
  bz_stream stream_{};
};

class XzMember final : public MemberDecoder {
 public:
  ~XzMember() override {
    lzma_end(&stream_);
    for (const lzma_filter& filter : filters_) std::free(filter.options);
  }

  void start_stream() {
    if (lzma_stream_decoder(&stream_, UINT64_MAX, 0) != LZMA_OK) throw std::bad_alloc{};
  }

  bool start_block(std::string_view header, std::uint8_t check) {
    block_.header_size = static_cast<std::uint32_t>(header.size());
    block_.check = static_cast<lzma_check>(check);
    block_.filters = filters_.data();
    return lzma_block_header_decode(&block_, nullptr, as_octets(header.data())) == LZMA_OK &&
           lzma_block_decoder(&stream_, &block_) == LZMA_OK;
  }

  DecodeStep step(std::string_view input, std::span<char> output) override {
    stream_.next_in = as_octets(input.data());
    stream_.avail_in = input.size();
    stream_.next_out = reinterpret_cast<std::uint8_t*>(output.data());
    stream_.avail_out = output.size();
    const lzma_ret result = lzma_code(&stream_, LZMA_RUN);
    if (result == LZMA_MEM_ERROR) throw std::bad_alloc{};

    DecodeStep step{input.size() - stream_.avail_in, output.size() - stream_.avail_out};
    if (result == LZMA_STREAM_END) {
      step.state = DecodeState::ended;
    } else if (result != LZMA_OK && result != LZMA_BUF_ERROR) {
      step.state = DecodeState::damaged;
      step.problem = "invalid data or a wrong checksum";
    }
    return step;
  }

 private:
  lzma_stream stream_{};
  /// The decoder of a single block refers to these two while it runs.
  lzma_block block_{};
  std::array<lzma_filter, LZMA_FILTERS_MAX + 1> filters_{};
};

}  // namespace

std::unique_ptr<MemberDecoder> member_decoder(Compression compression) {
  switch (compression) {
    case Compression::gzip: return std::make_unique<GzipMember>();
    case Compression::zstd: return std::make_unique<ZstdMember>();
    case Compression::bzip2: return std::make_unique<Bzip2Member>();
    case Compression::lz4:
    case Compression::vcs: return std::make_unique<Lz4Member>();
    case Compression::xz: {
      auto decoder = std::make_unique<XzMember>();
      decoder->start_stream();
      return decoder;
    }
    case Compression::none: break;
  }
  return nullptr;
}

std::unique_ptr<MemberDecoder> xz_block_decoder(std::string_view header, std::uint8_t check) {
  auto decoder = std::make_unique<XzMember>();
  if (!decoder->start_block(header, check)) return nullptr;
  return decoder;
}

bool member_has_checksum(Compression compression, std::string_view start) {
  constexpr std::uint8_t zstd_checksum_flag = 4;
  if (start.size() < 8) return true;
  if (compression == Compression::xz) return byte_at(&start[7]) != LZMA_CHECK_NONE;
  if (compression_of_content(start) == Compression::lz4) {
    constexpr std::uint8_t of_blocks_or_content = 16 | 4;
    return (byte_at(&start[4]) & of_blocks_or_content) != 0;
  }
  const bool is_zstd_data =
      compression == Compression::zstd && load_le<std::uint32_t>(start.data()) == ZSTD_MAGICNUMBER;
  return !is_zstd_data || (byte_at(&start[4]) & zstd_checksum_flag) != 0;
}

}  // namespace rdbkit
