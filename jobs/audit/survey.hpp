#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "jobs/audit/background_keys.hpp"
#include "jobs/audit/big_keys.hpp"
#include "jobs/audit/expiry_histogram.hpp"
#include "jobs/audit/expiry_storms.hpp"
#include "jobs/audit/prefix_counter.hpp"
#include "jobs/audit/totals.hpp"
#include "libcore/profile/memory_comparison.hpp"
#include "libcore/profile/server_memory.hpp"
#include "rdbkit/config.hpp"

namespace rdbkit::jobs {

struct ExpiryQuestion {
  std::optional<std::int64_t> bucket_ms;
  std::optional<double> stall_above_us;
};

/// What one pass over the keys should find out, besides the totals.
struct SurveyPlan {
  BigKeyRule big_keys;
  /// How many to keep of the big keys that block for longest.
  std::uint64_t worst_keys = 0;
  /// Predict used_memory on the target and, under these settings, on every listed server.
  std::optional<Config> memory_settings;
  SlotSizes slot_sizes = SlotSizes::none;
  bool slots = false;
  std::optional<PatternOptions> patterns;
  std::optional<ExpiryQuestion> expiry;
};

/// The answers, for any number of shards. Those that the plan did not ask for stay empty.
struct Survey {
  struct ShardSize {
    KeyTally tally;
    std::uint64_t used_memory = 0;
  };

  /// `origin` is the time from which the expiry histogram counts.
  Survey(const SurveyPlan& plan, UnixMs origin);

  /// `other` must have the same plan and origin.
  void merge(Survey other);

  /// The growth of the target's used_memory, summed over the shards.
  std::uint64_t used_memory() const;

  KeyTotals totals;
  std::vector<ShardSize> shard_sizes;
  std::vector<MemoryComparison::Row> memory_by_server;
  BigKeyFindings findings;
  WorstKeys worst_keys;
  std::optional<SlotTotals> slots;
  PrefixTree prefixes;
  std::optional<ExpiryHistogram> expiry;
  ExpiryHazards hazards;
};

/// Carries out a plan on one shard.
class Surveyor {
 public:
  Surveyor(const SurveyPlan& plan, KeyAuditor auditor, UnixMs origin, std::size_t shard,
           Executor* executor);

  void add(const KeyHeader& header, const ValueShape& value);
  Survey finish() &&;

 private:
  /// Finding a key's pattern takes as long as all the rest, so it gets a core of its own.
  struct Prefixes {
    /// A third of a KeyTally's size, since it travels between cores.
    struct Facts {
      std::uint64_t bytes;
      bool has_deadline;
      bool is_big;
    };

    Prefixes(PatternOptions options, Executor* executor)
        : counter(std::move(options)),
          keys(executor, [this](std::string_view name, const Facts& key) {
            counter.add(name, KeyTally::of(key.bytes, key.has_deadline, key.is_big));
          }) {}

    alignas(128) PrefixCounter counter;
    BackgroundKeys<Facts> keys;
  };

  BigKeyRule rule_;
  KeyAuditor auditor_;
  std::size_t shard_;
  Survey survey_;
  std::optional<ServerMemory> memory_;
  std::optional<MemoryComparison> comparison_;
  std::optional<Prefixes> prefixes_;
  std::optional<StormFinder> storms_;
};

}  // namespace rdbkit::jobs
