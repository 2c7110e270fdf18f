#pragma once

#include <cstdint>

#include "rdbkit/patterns.hpp"

namespace rdbkit::jobs {

/// What a KeyTally needs to know of one key. It is much smaller, so it is what passes between
/// threads.
struct TalliedKey {
  std::uint64_t bytes = 0;
  bool has_deadline = false;
  bool is_big = false;
};

inline KeyTally tally_of(const TalliedKey& key) {
  const std::uint64_t lasts = key.has_deadline ? 0 : 1;
  return {.keys = 1,
          .bytes = key.bytes,
          .big_keys = key.is_big ? 1U : 0U,
          .keys_without_ttl = lasts,
          .bytes_without_ttl = lasts * key.bytes};
}

}  // namespace rdbkit::jobs
