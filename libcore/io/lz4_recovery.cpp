#include <lz4.h>

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "libcore/base/bytes.hpp"
#include "libcore/base/hash.hpp"
#include "libcore/io/content_recovery.hpp"
#include "libcore/io/vcs_header.hpp"

namespace rdbkit {
namespace {

constexpr std::size_t lz4_word_size = 4;
constexpr std::size_t lz4_largest_block = 4 * mib;
/// How far back a block can refer.
constexpr std::size_t lz4_history_size = 64 * kib;

/// What a frame's header says. The defaults are those of the lz4 program, and serve if the file's
/// first header is damaged.
struct Lz4Frame {
  std::size_t header_size = 0;
  std::size_t block_size = lz4_largest_block;
  bool has_independent_blocks = true;
  bool has_block_checksums = false;
  bool has_content_checksum = false;
};

std::optional<Lz4Frame> lz4_frame_in(std::string_view bytes) {
  if (bytes.size() < 7 || compression_of_content(bytes) != Compression::lz4) return std::nullopt;
  const std::uint8_t flags = byte_at(&bytes[4]);
  const unsigned size_code = byte_at(&bytes[5]) >> 4;
  const std::size_t described = 2 + ((flags & 8) != 0 ? 8U : 0U) + ((flags & 1) != 0 ? 4U : 0U);
  if (size_code < 4 || size_code > 7 || bytes.size() <= 4 + described) return std::nullopt;
  const auto checksum = static_cast<std::uint8_t>(XXH32(&bytes[4], described, 0) >> 8);
  if (checksum != byte_at(&bytes[4 + described])) return std::nullopt;
  return Lz4Frame{.header_size = 5 + described,
                  .block_size = std::size_t{1} << (8 + 2 * size_code),
                  .has_independent_blocks = (flags & 32) != 0,
                  .has_block_checksums = (flags & 16) != 0,
                  .has_content_checksum = (flags & 4) != 0};
}

/// A frame is a header, blocks that each start with their size, and a size of zero.
class Lz4Recovery {
 public:
  explicit Lz4Recovery(ContentRecovery& file)
      : file_(&file), search_budget_(16 * file.packed_size() + 256 * mib) {
    XXH32_reset(&content_hash_, 0);
  }

  void run() {
    std::uint64_t at = file_->compression() == Compression::vcs ? vcs_header_size : 0;
    while (at < file_->packed_size()) {
      if (const auto next = pass_sound_part(at)) {
        at = *next;
        continue;
      }
      keep_start_of_block(at);
      close_stretch();
      const auto next = search(at + 1);
      if (!next) return file_->lose_the_rest(at);
      if (!file_->skip({at, *next})) return;
      unconfirmed_from_ = file_->plain().size();
      is_in_frame_ = true;
      at = *next;
    }
    close_stretch();
  }

 private:
  struct Block {
    /// Shorter than the block if the file ends inside it. Valid until the file is read again.
    std::string_view bytes;
    bool is_compressed = true;
    bool is_whole = false;
    std::uint64_t end = 0;
  };

  std::optional<std::uint32_t> word_at(std::uint64_t offset) {
    const std::string_view bytes = file_->packed(offset, lz4_word_size);
    if (bytes.size() < lz4_word_size) return std::nullopt;
    return load_le<std::uint32_t>(bytes.data());
  }

  std::optional<Lz4Frame> frame_at(std::uint64_t offset) {
    constexpr std::size_t longest_header = 19;
    return lz4_frame_in(file_->packed(offset, longest_header));
  }

  std::optional<Block> block_at(std::uint64_t offset) {
    constexpr std::uint32_t is_stored = 1U << 31;
    const std::uint32_t word = word_at(offset).value_or(0);
    const std::size_t size = word & ~is_stored;
    if (size == 0 || size > frame_.block_size) return std::nullopt;
    const std::string_view bytes = file_->packed(offset + lz4_word_size, size).substr(0, size);
    return Block{.bytes = bytes,
                 .is_compressed = (word & is_stored) == 0,
                 .is_whole = bytes.size() == size,
                 .end = offset + size + lz4_word_size * (frame_.has_block_checksums ? 2 : 1)};
  }

  /// Takes in the header, block or end mark at `offset`. Returns where the next one starts.
  std::optional<std::uint64_t> pass_sound_part(std::uint64_t offset) {
    if (const auto frame = frame_at(offset)) {
      close_stretch();
      frame_ = *frame;
      is_in_frame_ = true;
      XXH32_reset(&content_hash_, 0);
      return offset + frame->header_size;
    }
    if (!is_in_frame_) {
      if (!starts_skippable_frame(file_->packed(offset, lz4_word_size))) return std::nullopt;
      return offset + 2 * lz4_word_size + word_at(offset + lz4_word_size).value_or(0);
    }
    return word_at(offset) == 0 ? end_frame(offset + lz4_word_size) : keep_block(offset);
  }

  std::uint64_t end_frame(std::uint64_t offset) {
    if (frame_.has_content_checksum && word_at(offset) == XXH32_digest(&content_hash_)) {
      unconfirmed_from_ = file_->plain().size();
    }
    close_stretch();
    is_in_frame_ = false;
    return offset + (frame_.has_content_checksum ? lz4_word_size : 0);
  }

  std::optional<std::uint64_t> keep_block(std::uint64_t offset) {
    const auto block = block_at(offset);
    const auto content = block ? decode(*block) : std::nullopt;
    if (!content) return std::nullopt;
    const std::uint64_t begin = file_->plain().size();
    const std::uint32_t checksum = XXH32(block->bytes.data(), block->bytes.size(), 0);
    keep(*content);
    // A linked block copies from those before it, and so inherits their damage.
    const bool stands_alone = frame_.has_independent_blocks || unconfirmed_from_ == begin;
    if (frame_.has_block_checksums && stands_alone) {
      if (word_at(block->end - lz4_word_size) == checksum) {
        unconfirmed_from_ = file_->plain().size();
      } else if (frame_.has_independent_blocks) {
        close_stretch();
      }
    }
    return block->end;
  }

  std::optional<std::string_view> decode(const Block& block) {
    if (!block.is_whole) return std::nullopt;
    if (!block.is_compressed) return block.bytes;
    const int size = LZ4_decompress_safe_usingDict(
        block.bytes.data(), buffer_.data(), static_cast<int>(block.bytes.size()),
        static_cast<int>(frame_.block_size), history_.data(), static_cast<int>(history_.size()));
    if (size < 0) return std::nullopt;
    return std::string_view{buffer_.data(), static_cast<std::size_t>(size)};
  }

  /// Keeps what a cut or damaged block yields before it fails. That matters, because a file of a
  /// few MB is a single block.
  void keep_start_of_block(std::uint64_t offset) {
    const auto block = is_in_frame_ ? block_at(offset) : std::nullopt;
    if (!block) return;
    if (!block->is_compressed) return keep(block->bytes);
    constexpr int most_attempts = 32;
    const int capacity = static_cast<int>(frame_.block_size);
    int usable = static_cast<int>(block->bytes.size());
    for (int attempt = 0; attempt < most_attempts && usable > 0; ++attempt) {
      const int result = LZ4_decompress_safe_partial_usingDict(
          block->bytes.data(), buffer_.data(), usable, capacity, capacity, history_.data(),
          static_cast<int>(history_.size()));
      if (result >= 0) return keep({buffer_.data(), static_cast<std::size_t>(result)});
      usable = std::min(usable, -result) - 1;  // A failure tells how far the decoder had read.
      spend(frame_.block_size);
    }
  }

  void keep(std::string_view content) {
    file_->refuse_bomb(file_->plain().size() + content.size());
    file_->plain().write(content);
    XXH32_update(&content_hash_, content.data(), content.size());
    if (frame_.has_independent_blocks) return;
    history_ += content;
    history_.erase(0, history_.size() - std::min(history_.size(), lz4_history_size));
  }

  void close_stretch() {
    file_->suspect_from(unconfirmed_from_);
    unconfirmed_from_ = file_->plain().size();
    history_.clear();
  }

  /// Finds the next frame, or the next block that decodes without those before it.
  std::optional<std::uint64_t> search(std::uint64_t offset) {
    for (; offset < file_->packed_size() && search_budget_ != 0; ++offset) {
      if (frame_at(offset) || (frame_.has_independent_blocks && starts_block(offset)))
        return offset;
    }
    return std::nullopt;
  }

  /// A block has no mark. But all of a frame's are full, except the one before its end.
  bool starts_block(std::uint64_t offset) {
    const auto block = block_at(offset);
    if (!block) return false;
    const auto content = decode(*block);
    spend(content ? content->size() : kib);
    if (!content) return false;
    if (content->size() == frame_.block_size) return true;
    const std::uint64_t end = block->end + lz4_word_size * (frame_.has_content_checksum ? 2 : 1);
    return word_at(block->end) == 0 && (end == file_->packed_size() || frame_at(end));
  }

  void spend(std::uint64_t bytes) { search_budget_ -= std::min(bytes, search_budget_); }

  ContentRecovery* file_;
  /// Input on which every attempt decodes far would otherwise take quadratic time.
  std::uint64_t search_budget_;
  Lz4Frame frame_;
  bool is_in_frame_ = false;
  XXH32_state_t content_hash_{};
  /// Where the content starts that no checksum has confirmed, and that is not yet noted as suspect.
  std::uint64_t unconfirmed_from_ = 0;
  std::string history_;
  std::vector<char> buffer_ = std::vector<char>(lz4_largest_block);
};

}  // namespace

void recover_lz4_blocks(ContentRecovery& recovery) { Lz4Recovery{recovery}.run(); }

}  // namespace rdbkit
