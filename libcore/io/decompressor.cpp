#include "libcore/io/decompressor.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "libcore/base/limits.hpp"
#include "libcore/io/member_decoder.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

class Decompressor final : public ByteSource {
 public:
  Decompressor(std::unique_ptr<ByteSource> compressed, Compression compression,
               CompressionReport& report)
      : compressed_(std::move(compressed)), compression_(compression), report_(&report) {}

  std::size_t read(std::span<char> buffer) override {
    while (problem_.empty() && (member_ || start_member())) {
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
      refuse_decompression_bomb(compression_, consumed_ + unread_.size(), produced_);
      if (step.produced != 0) return step.produced;
    }
    if (problem_.empty()) return 0;
    throw Error{ErrorKind::damaged,
                fmt::format("the {} stream is {}, within its first {} bytes", name_of(compression_),
                            problem_, consumed_ + unread_.size())};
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

  /// Returns false at the end of the file, or of its members.
  bool start_member() {
    constexpr std::size_t member_start_size = 10;
    const std::uint64_t end_of_last = consumed_;
    while (peek(1).starts_with('\0')) {
      consume(std::min(unread_.find_first_not_of('\0'), unread_.size()));
    }
    const std::uint64_t zeros = consumed_ - end_of_last;
    const std::string_view start = peek(member_start_size);

    // Only xz allows zeros between members. Elsewhere they may have replaced one.
    const bool may_follow = zeros == 0 || (compression_ == Compression::xz && zeros % 4 == 0);
    if (may_follow && compression_of_content(start) == compression_) {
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

}  // namespace

std::unique_ptr<ByteSource> decompressed(std::unique_ptr<ByteSource> compressed,
                                         Compression compression, CompressionReport& report) {
  if (compression == Compression::none) return compressed;
  return std::make_unique<Decompressor>(std::move(compressed), compression, report);
}

void refuse_decompression_bomb(Compression compression, std::uint64_t packed, std::uint64_t plain) {
  if (plain <= limits::expansion_allowance + packed * limits::expansion_ratio) return;
  throw Error{ErrorKind::limit,
              fmt::format("the {} data expands more than {} times, like a decompression bomb",
                          name_of(compression), limits::expansion_ratio)}
      .with_advice("if you trust it, decompress it into standard input");
}

}  // namespace rdbkit
