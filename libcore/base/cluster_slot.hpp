#pragma once

#include <cstdint>
#include <string_view>

namespace rdbkit {

inline constexpr std::uint32_t cluster_slot_count = 16384;

/// Both ends are included.
struct SlotRange {
  std::uint32_t first = 0;
  std::uint32_t last = 0;

  friend bool operator==(const SlotRange&, const SlotRange&) = default;
};

/// The part of a key that decides its slot: the first non-empty {tag}, or else the whole key.
std::string_view hash_tag(std::string_view key);

std::uint16_t cluster_slot(std::string_view key);

}  // namespace rdbkit
