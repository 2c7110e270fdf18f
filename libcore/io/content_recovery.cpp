#include "libcore/io/content_recovery.hpp"

#include <algorithm>

#include "libcore/base/stop.hpp"
#include "libcore/io/decompressor.hpp"

namespace rdbkit {

std::string_view ContentRecovery::packed(std::uint64_t offset, std::size_t size) {
  throw_if_stopped(stop_);
  if (offset >= packed_size()) return {};
  const std::uint64_t end = std::min(offset + size, packed_size());
  if (offset < window_offset_ || end > window_offset_ + window_.size()) {
    // Twice the size, so that a search can move on without reading again at each step.
    window_.resize(std::max<std::size_t>(2 * size, 64 * kib));
    window_.resize(packed_->read_at(offset, window_));
    window_offset_ = offset;
  }
  return std::string_view{window_}.substr(offset - window_offset_);
}

void ContentRecovery::refuse_bomb(std::uint64_t plain) const {
  refuse_decompression_bomb(compression_, packed_size(), plain);
  origin_->count_expansion(plain);
}

void ContentRecovery::suspect_from(std::uint64_t begin) {
  std::vector<CompressionReport::Range>& suspect = report_->suspect;
  if (begin == plain_->size()) return;
  if (suspect.empty() || suspect.back().end != begin) suspect.push_back({begin, begin});
  suspect.back().end = plain_->size();
}

bool ContentRecovery::skip(CompressionReport::Range lost) {
  constexpr std::size_t most_gaps = 10'000;
  // The salvage of a dump treats this many zeros as a hole, even inside a value.
  constexpr std::size_t stand_in_size = 512;
  if (report_->gaps.size() + report_->suspect.size() >= most_gaps) {
    lose_the_rest(lost.begin);
    return false;
  }
  report_->gaps.push_back({lost, {plain_->size(), plain_->size() + stand_in_size}});
  plain_->write(std::string(stand_in_size, '\0'));
  return true;
}

void ContentRecovery::lose_the_rest(std::uint64_t offset) {
  if (offset >= packed_size()) return;
  report_->gaps.push_back({{offset, packed_size()}, {plain_->size(), plain_->size()}});
}

}  // namespace rdbkit
