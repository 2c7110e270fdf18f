#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "rdbkit/big_keys.hpp"
#include "rdbkit/clock.hpp"
#include "rdbkit/phrase.hpp"

/// The part of an audit that says what falls due when, and when clients will feel it. A server
/// removes expired keys in a cycle: by default for at most 25 ms in every 100 ms. Later versions
/// add members at the end of these structs.
namespace rdbkit {

struct ExpiryOptions {
  /// The width of every bucket, above 0. By default they widen from a minute to a year.
  std::optional<std::int64_t> bucket_ms{};
  /// A key stalls the server if freeing it takes longer. By default, than one run of the cycle.
  std::optional<std::int64_t> stall_above_us{};
};

struct ExpiryTally {
  std::uint64_t keys = 0;
  std::uint64_t bytes = 0;
  std::uint64_t free_effort = 0;

  ExpiryTally& operator+=(const ExpiryTally& other) {
    keys += other.keys;
    bytes += other.bytes;
    free_effort += other.free_effort;
    return *this;
  }
};

/// Deadlines from `from_ms` up to but not including `to_ms`, both counted from the origin.
struct ExpiryBucket {
  std::int64_t from_ms = 0;
  /// Empty for a last bucket that has no end.
  std::optional<std::int64_t> to_ms;
  ExpiryTally tally;
};

/// A stretch of time in which more falls due than the cycle can remove.
struct ExpiryStorm {
  /// The earliest deadline in it.
  UnixMs start = 0;
  std::uint64_t keys = 0;
  std::uint64_t bytes = 0;
  /// Until the cycle has caught up.
  std::int64_t duration_ms = 0;
  /// How long clients wait, once for each run of the cycle.
  double wait_us = 0;
  /// Deadlines spread over this long would take a tenth of the cycle's time at most.
  std::int64_t jitter_ms = 0;
  /// Its source's position in Reading::sources. Each source is a server of its own.
  std::size_t source = 0;
};

struct ExpiryForecast {
  /// The first source's `now`.
  UnixMs origin = 0;
  ExpiryTally expired;
  ExpiryTally without_ttl;
  /// In order, up to the last that holds a key. Under `bucket_ms`, only those that hold one.
  std::vector<ExpiryBucket> buckets;

  /// Whether every source's target has `lazyfree-lazy-expire yes`.
  bool is_lazy = false;
  /// The longest first. Each list is cut at a thousand, and its count is not.
  std::vector<ExpiryStorm> storms;
  std::uint64_t storm_count = 0;
  std::vector<BigKey> stalls;
  std::uint64_t stall_count = 0;
  /// What to do about them, a paragraph each.
  std::vector<Phrase> advice;
};

}  // namespace rdbkit
