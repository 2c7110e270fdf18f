#pragma once

#include <cstdint>

#include "rdbkit/estimate.hpp"

#include "libcore/encoding/radix_tree_shape.hpp"

/// Free effort is a server's estimate of the allocations in a value. It decides whether UNLINK
/// and the lazy-free switches hand the value to the background thread.
namespace rdbkit {

inline constexpr std::uint64_t default_lazyfree_threshold = 64;

/// The comparison is strict: below it, queueing costs more than freeing.
constexpr bool is_freed_lazily(std::uint64_t effort,
                               std::uint64_t threshold = default_lazyfree_threshold) {
  return effort > threshold;
}

/// For any value but a stream. `parts` is a quicklist's nodes, and otherwise the elements.
constexpr std::uint64_t free_effort(Encoding encoding, std::uint64_t parts) {
  const bool is_scattered = encoding == Encoding::quicklist || encoding == Encoding::linkedlist ||
                            encoding == Encoding::hashtable || encoding == Encoding::skiplist ||
                            encoding == Encoding::array;
  return is_scattered ? parts : 1;
}

/// Servers take every group to have as many pending entries as the first in byte order of name.
constexpr std::uint64_t stream_free_effort(std::uint64_t radix_nodes, std::uint64_t groups,
                                           std::uint64_t first_group_pending) {
  return radix_nodes + groups * (1 + first_group_pending);
}

}  // namespace rdbkit
