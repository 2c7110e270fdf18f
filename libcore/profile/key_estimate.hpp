#pragma once

#include <cstdint>
#include <optional>

#include "libcore/flow/key.hpp"
#include "libcore/flow/value_shape.hpp"
#include "libcore/profile/free_effort.hpp"
#include "libcore/profile/settings.hpp"

namespace rdbkit {

/// What a key becomes on a server that has just loaded it.
struct KeyEstimate {
  /// What MEMORY USAGE with SAMPLES 0 reports.
  std::uint64_t size_in_bytes = 0;
  /// What the key adds to used_memory, apart from its share of the keyspace's tables.
  /// 0 for an empty collection, which servers skip.
  std::uint64_t allocated_bytes = 0;
  Encoding encoding = Encoding::raw;
  /// Empty for a module value that cannot be judged, and so is `lazy_free`.
  std::optional<std::uint64_t> free_effort;
  /// Whether UNLINK would free it in the background.
  std::optional<bool> lazy_free;
  /// For how long DEL would block, to within a factor of 2 or 3.
  double blocking_us = 0;
};

/// What a key was on the server that saved it, at that moment.
struct SavedEstimate {
  Encoding encoding = Encoding::raw;
  std::optional<std::uint64_t> free_effort;
};

/// Predicts keys on one target. Deterministic, allocation-free, and safe to share among threads.
class KeyEstimator {
 public:
  explicit KeyEstimator(Profile target);

  const Profile& target() const { return target_; }

  KeyEstimate estimate(const KeyHeader& key, const ValueShape& value) const;

 private:
  Profile target_;
};

/// `writer` is the server that saved the dump; where that is unknown, give default_target().
SavedEstimate estimate_saved(const Profile& writer, const KeyHeader& key, const ValueShape& value);

}  // namespace rdbkit
