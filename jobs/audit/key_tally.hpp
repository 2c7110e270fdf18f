#pragma once

#include <cstdint>

#include "jobs/audit/audited_key.hpp"

namespace rdbkit::jobs {

/// Sums over a group of keys. Bytes are those that MEMORY USAGE reports.
struct KeyTally {
  std::uint64_t keys = 0;
  std::uint64_t bytes = 0;
  std::uint64_t big_keys = 0;
  std::uint64_t keys_without_ttl = 0;
  std::uint64_t bytes_without_ttl = 0;

  static KeyTally of(std::uint64_t bytes, bool has_deadline, bool is_big) {
    const std::uint64_t lasts = has_deadline ? 0 : 1;
    return {1, bytes, is_big ? 1U : 0U, lasts, lasts * bytes};
  }
  static KeyTally of(const AuditedKey& key, bool is_big) {
    return of(key.loaded.size_in_bytes, key.header.deadline.has_value(), is_big);
  }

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

}  // namespace rdbkit::jobs
