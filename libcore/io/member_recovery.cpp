#include <lzma.h>

#include <algorithm>
#include <optional>
#include <vector>

#include "libcore/base/bytes.hpp"
#include "libcore/io/content_recovery.hpp"
#include "libcore/io/member_decoder.hpp"

namespace rdbkit {
namespace {

/// Skipping this many bytes of a damaged trailer cannot skip a member that has content.
constexpr std::uint64_t longest_member_trailer = 8;
/// A decoder may run this far into the next member before it notices damage.
constexpr std::uint64_t longest_overrun = 256 * kib;
/// Bytes that only happen to start like a member fail long before they yield this much.
constexpr std::uint64_t convincing_content = 4 * kib;
constexpr std::size_t longest_xz_block_header = 64;
constexpr std::uint64_t longest_xz_index = mib;

const std::uint8_t* octets_of(std::string_view bytes) {
  return reinterpret_cast<const std::uint8_t*>(bytes.data());
}

/// The header of the xz block with which `bytes` start, or nothing. Its CRC identifies it.
std::string_view xz_block_header_in(std::string_view bytes) {
  constexpr std::uint8_t reserved_flags = 0x3C;
  if (bytes.size() < 2 || bytes[0] == '\0' || (byte_at(&bytes[1]) & reserved_flags) != 0) return {};
  const std::size_t covered = std::size_t{byte_at(bytes.data())} * 4;
  if (covered + 4 > std::min(bytes.size(), longest_xz_block_header)) return {};
  if (lzma_crc32(octets_of(bytes), covered, 0) != load_le<std::uint32_t>(&bytes[covered]))
    return {};
  return bytes.substr(0, covered + 4);
}

/// Here a member is the smallest part of a file that decodes alone, which in xz is a block.
class MemberRecovery {
 public:
  explicit MemberRecovery(ContentRecovery& file)
      : file_(&file), search_budget_(16 * file.packed_size() + 256 * mib) {}

  void run() {
    if (is_xz()) guess_xz_check();
    Decoded last{.state = DecodeStep::State::ended};
    for (std::uint64_t at = 0;;) {
      const bool is_complete = last.state != DecodeStep::State::damaged;
      const std::uint64_t end = is_complete ? past_xz_framing(last.end) : last.end;
      std::optional<std::uint64_t> next = is_complete ? member_or_end_near(end) : std::nullopt;
      if (next == file_->packed_size()) return;
      if (!next) {
        const std::uint64_t before_overrun = std::max(at + 1, end - std::min(end, longest_overrun));
        next = search(last.state == DecodeStep::State::ended ? end : before_overrun);
        if (!next) return file_->lose_the_rest(end);
        if (!file_->skip({std::min(end, *next), *next})) return;
      }
      at = *next;
      last = keep(at);
    }
  }

 private:
  struct Decoded {
    /// Never `going`: a truncated member is `damaged`.
    DecodeStep::State state = DecodeStep::State::damaged;
    /// Where the decoder stopped in the file.
    std::uint64_t end = 0;
    std::uint64_t content_size = 0;
  };

  bool is_xz() const { return file_->compression() == Compression::xz; }

  bool starts_member(std::uint64_t offset) {
    constexpr std::uint8_t reserved_gzip_flags = 0xE0;
    const std::string_view start = file_->packed(offset, longest_xz_block_header);
    if (is_xz()) return !xz_block_header_in(start).empty();
    if (file_->compression() == Compression::zstd) {
      return compression_of_content(start) == Compression::zstd;
    }
    return start.size() > 3 && start.starts_with("\x1F\x8B\x08") &&
           (byte_at(&start[3]) & reserved_gzip_flags) == 0;
  }

  /// Looks a few bytes ahead for the next member or the end of the file. A decoder that fails in a
  /// member's trailer stops just short of them.
  std::optional<std::uint64_t> member_or_end_near(std::uint64_t offset) {
    for (std::uint64_t at = offset; at <= offset + longest_member_trailer; ++at) {
      if (at == file_->packed_size() || starts_member(at)) return at;
    }
    return std::nullopt;
  }

  Decoded keep(std::uint64_t offset) {
    const std::uint64_t begin = file_->plain().size();
    const bool has_checksum =
        is_xz() ? xz_check_ != LZMA_CHECK_NONE
                : member_has_checksum(file_->compression(), file_->packed(offset, 10));
    const Decoded member = decode(offset, &file_->plain());
    if (member.state != DecodeStep::State::ended || !has_checksum) file_->suspect_from(begin);
    return member;
  }

  Decoded decode(std::uint64_t offset, ByteSink* content) {
    const std::string_view header =
        is_xz() ? xz_block_header_in(file_->packed(offset, longest_xz_block_header)) : "";
    const auto decoder =
        is_xz() ? xz_block_decoder(header, xz_check_) : member_decoder(file_->compression());
    Decoded member{.end = offset + header.size()};
    const std::uint64_t earlier_content = file_->plain().size();
    while (decoder) {
      const std::string_view input = file_->packed(member.end, 1);
      const DecodeStep step = decoder->step(input, buffer_);
      member.end += step.consumed;
      member.content_size += step.produced;
      file_->refuse_bomb(earlier_content + member.content_size);
      if (content != nullptr) content->write({buffer_.data(), step.produced});
      if (step.state != DecodeStep::State::going) member.state = step.state;
      if (step.state != DecodeStep::State::going || (input.empty() && step.produced == 0)) break;
    }
    // zstd can reject the checksum of an empty frame without saying where that frame ends.
    if (member.end == offset) member.state = DecodeStep::State::damaged;
    return member;
  }

  /// Finds the next member from `offset` on. It has a budget of work, because input on which every
  /// attempt decodes far would otherwise take quadratic time.
  std::optional<std::uint64_t> search(std::uint64_t offset) {
    for (; offset < file_->packed_size() && search_budget_ != 0; ++offset) {
      if (!starts_member(offset)) continue;
      const std::uint8_t check = xz_check_;
      const Decoded trial = decode(offset, nullptr);
      const bool is_own = trial.state == DecodeStep::State::ended
                              ? stands_among_members(trial)
                              : trial.content_size >= convincing_content;
      xz_check_ = check;
      if (is_own) return offset;
      spend(trial.end - offset + trial.content_size + kib);
    }
    return std::nullopt;
  }

  void spend(std::uint64_t bytes) { search_budget_ -= std::min(bytes, search_budget_); }

  /// Whether a sound member is followed by another, by padding or by the end. If not, it is a value
  /// that an application compressed before storing it. Such a value does not shrink again, so it
  /// lies in the file unchanged and looks like one of the file's own members.
  bool stands_among_members(const Decoded& member) {
    constexpr std::size_t telling_padding = 32;
    const std::uint64_t next = past_xz_framing(member.end);
    const std::string_view after = file_->packed(next, telling_padding).substr(0, telling_padding);
    return after.find_first_not_of('\0') == after.npos || starts_member(next);
  }

  /// Passes over what lies between the last block of one xz stream and the first of the next: an
  /// index, a footer, padding and a header.
  std::uint64_t past_xz_framing(std::uint64_t offset) {
    while (is_xz()) {
      if (const auto header = xz_flags_at(offset, lzma_stream_header_decode)) {
        xz_check_ = static_cast<std::uint8_t>(header->check);
        offset += LZMA_STREAM_HEADER_SIZE;
      }
      const std::optional<std::uint64_t> footer = xz_footer_of_index(offset);
      if (!footer) break;
      offset = *footer + LZMA_STREAM_HEADER_SIZE;
      while (file_->packed(offset, 1).starts_with('\0')) ++offset;
    }
    return offset;
  }

  /// Finds the footer that belongs to the index at `index`. A footer states the size of its index,
  /// so this works even if the index is damaged.
  std::optional<std::uint64_t> xz_footer_of_index(std::uint64_t index) {
    if (!file_->packed(index, 1).starts_with('\0')) return std::nullopt;
    const std::uint64_t end = std::min(index + longest_xz_index, file_->packed_size());
    for (std::uint64_t at = index; at < end; at += 4) {
      const auto footer = xz_flags_at(at, lzma_stream_footer_decode);
      if (footer && footer->backward_size == at - index) return at;
    }
    spend(end - index);
    return std::nullopt;
  }

  template <class Parse>
  std::optional<lzma_stream_flags> xz_flags_at(std::uint64_t offset, Parse parse) {
    const std::string_view bytes = file_->packed(offset, LZMA_STREAM_HEADER_SIZE);
    lzma_stream_flags flags{};
    if (bytes.size() < LZMA_STREAM_HEADER_SIZE || parse(&flags, octets_of(bytes)) != LZMA_OK) {
      return std::nullopt;
    }
    return flags;
  }

  /// Takes the kind of checksum from the file's last footer, in case the header is damaged.
  void guess_xz_check() {
    if (file_->packed_size() < LZMA_STREAM_HEADER_SIZE) return;
    const std::uint64_t last = file_->packed_size() - LZMA_STREAM_HEADER_SIZE;
    if (const auto footer = xz_flags_at(last, lzma_stream_footer_decode)) {
      xz_check_ = static_cast<std::uint8_t>(footer->check);
    }
  }

  ContentRecovery* file_;
  std::uint64_t search_budget_;
  std::uint8_t xz_check_ = LZMA_CHECK_CRC64;
  std::vector<char> buffer_ = std::vector<char>(256 * kib);
};

}  // namespace

void recover_members(ContentRecovery& recovery) { MemberRecovery{recovery}.run(); }

}  // namespace rdbkit
