#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "libcore/containers/direction.hpp"

namespace rdbkit {

/// The positions in a list or sorted set from `first` up to, but not including, `last`.
struct RankRange {
  std::size_t first = 0;
  std::size_t last = 0;

  /// From a command's `start` and `stop`, which are inclusive and count from the end if negative.
  static RankRange of_indexes(std::int64_t start, std::int64_t stop, std::size_t count) {
    const auto length = static_cast<std::int64_t>(count);
    if (start < 0) start = std::max<std::int64_t>(start + length, 0);
    stop = stop < 0 ? stop + length : std::min(stop, length - 1);
    if (start > stop) return {};
    return {static_cast<std::size_t>(start), static_cast<std::size_t>(stop + 1)};
  }

  std::size_t size() const { return last - first; }

  /// What `LIMIT offset count` leaves of it. A negative count takes all that follows the offset.
  RankRange limited(std::size_t offset, std::int64_t count, Direction direction) const {
    const std::size_t skipped = std::min(offset, size());
    const std::size_t taken = std::min(static_cast<std::size_t>(count), size() - skipped);
    if (direction == Direction::backwards) return {last - skipped - taken, last - skipped};
    return {first + skipped, first + skipped + taken};
  }
};

}  // namespace rdbkit
