#pragma once

#include <cstdint>
#include <string_view>

namespace rdbkit {

inline constexpr std::uint32_t cluster_slot_count = 16384;

/// The part of a key that decides its slot: the first non-empty {tag}, or else the whole key.
std::string_view hash_tag(std::string_view key);

std::uint16_t cluster_slot(std::string_view key);

}  // namespace rdbkit
