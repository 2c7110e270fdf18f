#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <string_view>

namespace rdbkit {

inline constexpr std::uint32_t cluster_slot_count = 16384;

/// Both ends are included.
struct SlotRange {
  std::uint32_t first = 0;
  std::uint32_t last = 0;

  friend bool operator==(const SlotRange&, const SlotRange&) = default;
};

inline bool holds_slot(std::span<const SlotRange> ranges, std::uint32_t slot) {
  return std::ranges::any_of(
      ranges, [slot](SlotRange range) { return range.first <= slot && slot <= range.last; });
}

/// The part of a key that decides its slot: the first non-empty {tag}, or else the whole key.
std::string_view hash_tag(std::string_view key);

std::uint16_t cluster_slot(std::string_view key);

}  // namespace rdbkit
