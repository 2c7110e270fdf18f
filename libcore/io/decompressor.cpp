#include "libcore/io/decompressor.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string>
#include <vector>

#include "libcore/base/limits.hpp"
#include "libcore/io/member_decoder.hpp"
#include "libcore/io/vcs_header.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

class Decompressor final : public ByteSource {
 public:
  Decompressor(std::unique_ptr<ByteSource> compressed, Compression compression, const Input& origin,
               CompressionReport& report)
      : compressed_(std::move(compressed)),
        compression_(compression),
        origin_(&origin),
        report_(&report) {}

  std::uint64_t packed_bytes() const { return consumed_ + unread_.size(); }

  std::size_t read(std::span<char> buffer) override {
    while (problem_.empty()) {
      if (!member_ && compression_ == Compression::vcs && consumed_ != 0) return pass_on(buffer);
      if (!member_ && !start_member()) return 0;
      const std::string_view input = peek(1);
      const DecodeStep step = member_->step(input, buffer);
      consume(step.consumed);
      produced_ += step.produced;
      if (step.state == DecodeStep::State::ended) {
        member_.reset();
      } else if (step.state != DecodeStep::State::going) {
        problem_ = fmt::format("damaged ({})", step.problem);
      } else if (input.empty() && step.produced == 0) {
        problem_ = "truncated";
      }
      if (step.produced == 0) continue;
      refuse_decompression_bomb(compression_, packed_bytes(), produced_);
      origin_->count_expansion(produced_);
      return step.produced;
    }
    throw Error{ErrorKind::damaged, fmt::format("the {} stream is {}, within its first {} bytes",
                                                name_of(compression_), problem_, packed_bytes())};
  }

  bool may_wait() const override { return compressed_->may_wait(); }
  void cancel() override { compressed_->cancel(); }

 private:
  /// At least `size` unread bytes, or all that are left.
  std::string_view peek(std::size_t size) {
    while (unread_.size() < size) {
      const std::size_t kept = unread_.size();
      if (unread_.data() != chunk_.data()) std::copy(unread_.begin(), unread_.end(), chunk_.data());
      const std::size_t added = compressed_->read(std::span{chunk_}.subspan(kept));
      unread_ = {chunk_.data(), kept + added};
      if (added == 0) break;
    }
    return unread_;
  }

  void consume(std::size_t size) {
    unread_.remove_prefix(size);
    consumed_ += size;
  }

  std::size_t pass_on(std::span<char> buffer) {
    const std::size_t size = peek(1).copy(buffer.data(), buffer.size());
    consume(size);
    return size;
  }

  bool starts_member(std::string_view start) const {
    if (compression_ == Compression::lz4 && starts_skippable_frame(start)) return true;
    return compression_ == Compression::vcs || compression_of_content(start) == compression_;
  }

  /// Returns false at the end of the file, or of its members.
  bool start_member() {
    constexpr std::size_t member_start_size = 10;
    if (compression_ == Compression::vcs) {
      check_vcs_header(peek(vcs_header_size));
      consume(vcs_header_size);
    }
    const std::uint64_t end_of_last = consumed_;
    while (compression_ != Compression::vcs && peek(1).starts_with('\0')) {
      consume(std::min(unread_.find_first_not_of('\0'), unread_.size()));
    }
    const std::uint64_t zeros = consumed_ - end_of_last;
    const std::string_view start = peek(member_start_size);

    // Only xz allows zeros between members. Elsewhere they may have replaced one.
    const bool may_follow = zeros == 0 || (compression_ == Compression::xz && zeros % 4 == 0);
    if (may_follow && starts_member(start)) {
      if (!report_->first_unchecked && !member_has_checksum(compression_, start)) {
        report_->first_unchecked = produced_;
      }
      member_ = member_decoder(compression_);
      return true;
    }
    const bool is_zeros = start.empty();
    while (!peek(1).empty()) consume(unread_.size());
    if (consumed_ != end_of_last) report_->tail = {{end_of_last, consumed_}, is_zeros};
    return false;
  }

  std::unique_ptr<ByteSource> compressed_;
  Compression compression_;
  const Input* origin_;
  CompressionReport* report_;
  std::vector<char> chunk_ = std::vector<char>(256 * kib);
  std::string_view unread_;
  /// Null between members.
  std::unique_ptr<MemberDecoder> member_;
  /// Thrown once all that was decoded before it has been read.
  std::string problem_;
  std::uint64_t consumed_ = 0;
  std::uint64_t produced_ = 0;
};

/// Bytes that have been looked at, and then the rest of their source, which it borrows.
class ResumedSource final : public ByteSource {
 public:
  ResumedSource(std::string_view seen, ByteSource& rest) : seen_(seen), rest_(&rest) {}

  std::size_t read(std::span<char> buffer) override {
    if (seen_.empty()) return rest_->read(buffer);
    const std::size_t size = seen_.copy(buffer.data(), buffer.size());
    seen_.erase(0, size);
    return size;
  }

 private:
  std::string seen_;
  ByteSource* rest_;
};

/// A backup script may compress whatever the server has saved. So a VCS container, and nothing
/// else, is also opened inside another compression.
class OuterDecompressor final : public ByteSource {
 public:
  OuterDecompressor(std::unique_ptr<ByteSource> compressed, Compression compression,
                    const Input& origin, CompressionReport& report)
      : outer_(std::move(compressed), compression, origin, report),
        origin_(&origin),
        report_(&report) {}

  std::size_t read(std::span<char> buffer) override {
    if (!content_) look_at_start();
    const std::size_t size = content_->read(buffer);
    if (is_vcs_)
      refuse_decompression_bomb(Compression::vcs, outer_.packed_bytes(), produced_ += size);
    return size;
  }

  bool may_wait() const override { return outer_.may_wait(); }
  void cancel() override { outer_.cancel(); }

 private:
  void look_at_start() {
    constexpr std::string_view magic = "VCS";
    std::string start;
    for (char next = 0; magic.starts_with(start) && outer_.read({&next, 1}) != 0;) start += next;
    content_ = std::make_unique<ResumedSource>(start, outer_);
    if (compression_of_content(start) != Compression::vcs) return;
    is_vcs_ = report_->holds_vcs = true;
    content_ =
        std::make_unique<Decompressor>(std::move(content_), Compression::vcs, *origin_, *report_);
  }

  Decompressor outer_;
  const Input* origin_;
  CompressionReport* report_;
  std::unique_ptr<ByteSource> content_;
  bool is_vcs_ = false;
  std::uint64_t produced_ = 0;
};

}  // namespace

std::unique_ptr<ByteSource> decompressed(std::unique_ptr<ByteSource> compressed,
                                         Compression compression, const Input& origin,
                                         CompressionReport& report) {
  if (compression == Compression::none) return compressed;
  return std::make_unique<OuterDecompressor>(std::move(compressed), compression, origin, report);
}

void refuse_decompression_bomb(Compression compression, std::uint64_t packed, std::uint64_t plain) {
  if (plain <= limits::largest_expansion(packed)) return;
  throw Error{ErrorKind::limit,
              fmt::format("the {} data expands more than {} times, like a decompression bomb",
                          name_of(compression), limits::expansion_ratio)}
      .with_advice("if you trust it, decompress it into standard input");
}

}  // namespace rdbkit
