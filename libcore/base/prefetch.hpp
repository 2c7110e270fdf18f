#pragma once

#include <cstddef>
#include <cstdint>

namespace rdbkit {

inline constexpr std::size_t cache_line_size = 64;

/// A prefetch holds up what follows until its address has been translated, which on a large heap
/// takes longer than the load. So many are best issued back to back, where their waits overlap.
inline constexpr std::size_t prefetch_group_size = 32;

/// Starts loading the cache line at `address`, which may be null or dangling.
inline void prefetch_line(const void* address) {
  __builtin_prefetch(address);
  // g++ takes a function that only prefetches to have no effect, and drops the calls to it.
  asm volatile("");
}

/// The same for every line of `size` bytes, which may reach past the end of the object.
inline void prefetch_lines(const void* start, std::size_t size) {
  const auto first = reinterpret_cast<std::uintptr_t>(start);
  for (auto line = first & ~(cache_line_size - 1); line < first + size; line += cache_line_size) {
    prefetch_line(reinterpret_cast<const void*>(line));  // NOLINT(performance-no-int-to-ptr)
  }
}

}  // namespace rdbkit
