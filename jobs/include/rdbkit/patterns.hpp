#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

/// Summing keys by the pattern of their names. Numbers, hashes, UUIDs and other segments that vary
/// like ids are folded into `*`, so "user:42:profile" counts under "user:*:profile". Later versions
/// add members at the end of these structs.
namespace rdbkit {

struct PatternOptions {
  static constexpr std::size_t deepest = 32;

  /// What divides a key into segments. None may be empty or hold a `*`.
  std::vector<std::string> separators{":"};
  /// The segments beyond this many become one `*`. From 1 to `deepest`.
  std::size_t depth = 8;
};

/// Sums over a group of keys. Unless a job says otherwise, bytes are those of MEMORY USAGE.
struct KeyTally {
  std::uint64_t keys = 0;
  std::uint64_t bytes = 0;
  std::uint64_t big_keys = 0;
  std::uint64_t keys_without_ttl = 0;
  std::uint64_t bytes_without_ttl = 0;

  KeyTally& operator+=(const KeyTally& other) {
    keys += other.keys;
    bytes += other.bytes;
    big_keys += other.big_keys;
    keys_without_ttl += other.keys_without_ttl;
    bytes_without_ttl += other.bytes_without_ttl;
    return *this;
  }
  friend bool operator==(const KeyTally&, const KeyTally&) = default;
};

}  // namespace rdbkit
