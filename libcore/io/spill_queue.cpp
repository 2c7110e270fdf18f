#include "libcore/io/spill_queue.hpp"

#include <algorithm>

#include "libcore/base/bytes.hpp"

namespace rdbkit {
namespace {

constexpr std::size_t queued_in_memory = 2 * mib;
/// Disk space is given back one segment at a time, and each takes a descriptor.
constexpr std::uint64_t queue_segment_bytes = 128 * mib;

}  // namespace

void SpillQueue::append(std::string_view bytes) {
  if (bytes.empty()) return;
  {
    const std::lock_guard lock{mutex_};
    if (segments_.empty() || segments_.back().bytes.size() >= queue_segment_bytes) {
      if (!segments_.empty()) segments_.back().bytes.move_to_disk();
      segments_.push_back({end_, Spool{queued_in_memory}});
    }
    segments_.back().bytes.write(bytes);
    end_ += bytes.size();
  }
  appended_.notify_all();
}

std::uint64_t SpillQueue::end() const {
  const std::lock_guard lock{mutex_};
  return end_;
}

std::size_t SpillQueue::read_at(std::uint64_t offset, std::span<char> buffer,
                                std::chrono::microseconds patience) const {
  std::unique_lock lock{mutex_};
  if (offset >= end_ && patience.count() > 0) appended_.wait_for(lock, patience);
  if (offset >= end_) return 0;
  const Segment& segment = *std::ranges::upper_bound(segments_, offset, {}, &Segment::end);
  return segment.bytes.read_at(offset - segment.start, buffer);
}

void SpillQueue::release_before(std::uint64_t offset) {
  const std::lock_guard lock{mutex_};
  while (!segments_.empty() && segments_.front().end() <= offset) segments_.pop_front();
}

}  // namespace rdbkit
