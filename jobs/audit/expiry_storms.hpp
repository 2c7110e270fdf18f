#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "jobs/audit/big_key_ranking.hpp"
#include "rdbkit/expiry.hpp"

namespace rdbkit::jobs {

/// The active expiry cycle runs once a tick, for at most its budget. Clients wait meanwhile.
struct ExpiryCycle {
  explicit ExpiryCycle(const Settings& settings);

  std::int64_t tick_ms;
  double budget_us;
};

struct ExpiryHazards {
  /// Only this many storms are kept, and as many stalls: the longest ones.
  static constexpr std::size_t listed = 1000;

  /// Longest first.
  std::vector<ExpiryStorm> storms;
  std::uint64_t storm_count = 0;
  /// Keys that would each stall the server, since the cycle cannot interrupt one free.
  WorstKeys stalls{BigKeyOrder::blocking, listed};
  std::uint64_t stall_count = 0;

  void merge(ExpiryHazards other);
};

/// Finds the storms and stalls of one server.
///
/// A month has 26 million ticks, so only the busiest are tracked, by the Space-Saving method: a
/// tick that finds its set full takes the place of the idlest. A storm's figures lack the keys that
/// came before its tick held a place, which are few unless the server has over 300 million TTLs.
class StormFinder {
 public:
  /// A key stalls if freeing it takes longer than `stall_above_us`, by default the budget.
  StormFinder(const Settings& settings, std::optional<std::int64_t> stall_above_us,
              std::size_t shard);

  void add(const AuditedKey& key, const KeyAuditor& auditor);
  ExpiryHazards finish() &&;

 private:
  struct Tick {
    UnixMs earliest = INT64_MAX;
    std::uint64_t keys = 0;
    std::uint64_t bytes = 0;
    double work_us = 0;
  };
  /// Every key searches one set, so a set fills exactly one cache line.
  struct alignas(64) TickSet {
    static constexpr std::size_t ways = 4;
    std::array<std::int64_t, ways> numbers{};
    /// The work that falls due in each tick, plus that of the ticks which it has replaced in this
    /// way.
    std::array<std::int64_t, ways> weights_ns{};
  };

  /// A key that waits in a short queue, while the processor fetches the set in which it will be
  /// counted.
  struct DueKey {
    UnixMs deadline = 0;
    std::int64_t tick = 0;
    std::size_t set = 0;
    std::uint64_t bytes = 0;
    double work_us = 0;
  };

  void track_queued();
  void track(const DueKey& key);
  std::vector<Tick> ticks_in_order() const;
  void record_storm(const Tick& sum, std::int64_t ticks);

  ExpiryCycle cycle_;
  bool lazy_expire_;
  double stall_above_us_;
  std::size_t shard_;
  std::vector<TickSet> sets_;
  std::vector<Tick> ticks_;
  std::array<DueKey, 32> queue_{};
  std::size_t queued_ = 0;
  ExpiryHazards hazards_;
};

}  // namespace rdbkit::jobs
