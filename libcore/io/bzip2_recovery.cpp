#include <isa-l/crc.h>

#include <algorithm>
#include <optional>
#include <vector>

#include "libcore/base/bytes.hpp"
#include "libcore/io/content_recovery.hpp"
#include "libcore/io/member_decoder.hpp"
#include "libcore/io/vector_state.hpp"

namespace rdbkit {
namespace {

constexpr std::uint64_t bzip2_block_mark = 0x314159265359;
constexpr std::uint64_t bzip2_mark_bits = 48;
/// A block holds 900,000 symbols at most, of up to 20 bits each.
constexpr std::uint64_t longest_bzip2_block = 3 * mib;
/// Between two streams lie an end mark, a checksum and a header, of 15 bytes at most. The shortest
/// block is longer than this.
constexpr std::uint64_t longest_bzip2_framing = 18;

/// Blocks start at any bit, each with a mark and the CRC of its content, and decode alone.
class Bzip2Recovery {
 public:
  explicit Bzip2Recovery(ContentRecovery& file) : file_(&file) {}

  void run() {
    std::uint64_t end_of_sound = 0;
    for (std::optional<std::uint64_t> bit = find_mark(0); bit;) {
      const std::uint64_t begin = *bit;
      bit = find_mark(begin + bzip2_mark_bits);
      const auto size = decode_block(begin, bit.value_or(file_->packed_size() * 8));
      if (!size) continue;
      const bool joins = begin / 8 <= end_of_sound + longest_bzip2_framing;
      if (!joins && !file_->skip({end_of_sound, begin / 8})) return;
      content_.copy_to(file_->plain());
      end_of_sound = begin / 8 + *size;
    }
    if (end_of_sound + longest_bzip2_framing < file_->packed_size()) {
      file_->lose_the_rest(end_of_sound);
    }
  }

 private:
  /// The first bit of the first mark from `from` on.
  std::optional<std::uint64_t> find_mark(std::uint64_t from) {
    constexpr std::uint64_t mask = (std::uint64_t{1} << bzip2_mark_bits) - 1;
    std::uint64_t recent = 0;
    for (std::uint64_t offset = from / 8; offset < file_->packed_size();) {
      for (const char byte : file_->packed(offset, 1)) {
        recent = recent << 8 | byte_at(&byte);
        ++offset;
        for (unsigned later_bits = 8; later_bits-- != 0;) {
          const std::uint64_t end = offset * 8 - later_bits;
          if ((recent >> later_bits & mask) == bzip2_block_mark && end >= from + bzip2_mark_bits) {
            return end - bzip2_mark_bits;
          }
        }
      }
    }
    return std::nullopt;
  }

  /// Makes a stream that a decoder accepts: a header, then the file's bits from `begin` to `end`.
  std::string as_stream(std::uint64_t begin, std::uint64_t end) {
    const std::size_t size = std::min((end - begin + 7) / 8, longest_bzip2_block);
    const std::string_view bytes = file_->packed(begin / 8, size + 1);
    const auto shift = static_cast<unsigned>(begin % 8);
    std::string stream{header};
    for (std::size_t i = 0; i < size; ++i) {
      const unsigned next = i + 1 < bytes.size() ? byte_at(&bytes[i + 1]) : 0U;
      stream += static_cast<char>(unsigned{byte_at(&bytes[i])} << shift | next >> (8 - shift));
    }
    return stream;
  }

  /// Leaves a block's content in `content_`. If its CRC holds, returns its size in the file.
  std::optional<std::uint64_t> decode_block(std::uint64_t begin, std::uint64_t end) {
    constexpr std::size_t crc_offset = header.size() + bzip2_mark_bits / 8;
    const std::string stream = as_stream(begin, end);
    if (stream.size() <= crc_offset + 4) return std::nullopt;

    // Check the CRC here. The decoder would also fail on the bytes after the block.
    const auto decoder = member_decoder(Compression::bzip2);
    std::optional<std::size_t> size;
    std::uint32_t crc = 0;
    content_.clear();
    for (std::string_view input = stream;;) {
      // Ask for one byte first. The decoder has then consumed exactly the block, which tells the
      // block's size.
      const DecodeStep step = decoder->step(input, std::span{buffer_}.first(size ? 64 * kib : 1));
      input.remove_prefix(step.consumed);
      if (step.produced == 0) break;
      if (!size) size = stream.size() - input.size() - header.size();
      crc = crc32_ieee(crc, reinterpret_cast<const unsigned char*>(buffer_.data()), step.produced);
      clean_up_after_isal();
      content_.write({buffer_.data(), step.produced});
      decoded_ += step.produced;
      file_->refuse_bomb(decoded_);
      if (step.state != DecodeStep::State::going) break;
    }
    return crc == load_be32(&stream[crc_offset]) ? size : std::nullopt;
  }

  static constexpr std::string_view header = "BZh9";

  ContentRecovery* file_;
  Spool content_;
  std::uint64_t decoded_ = 0;
  std::vector<char> buffer_ = std::vector<char>(64 * kib);
};

}  // namespace

void recover_bzip2_blocks(ContentRecovery& recovery) { Bzip2Recovery{recovery}.run(); }

}  // namespace rdbkit
