#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "jobs/audit/big_key_ranking.hpp"
#include "jobs/audit/expiry_histogram.hpp"
#include "jobs/audit/expiry_storms.hpp"
#include "jobs/audit/prefix_counter.hpp"
#include "jobs/audit/totals.hpp"
#include "jobs/source/background_keys.hpp"
#include "jobs/source/shards.hpp"
#include "libcore/profile/memory_comparison.hpp"
#include "libcore/profile/server_memory.hpp"
#include "rdbkit/audit.hpp"
#include "rdbkit/config.hpp"

namespace rdbkit::jobs {

/// The sums behind an Audit, in a form in which those of several shards can be merged. What the
/// options did not ask for stays empty.
struct Survey {
  struct ShardSize {
    KeyTally tally;
    std::uint64_t used_memory = 0;
  };

  /// `origin` is the time from which the expiry histogram counts.
  Survey(const AuditOptions& options, UnixMs origin);

  /// `other` must have the same options and origin.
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

/// Makes the Survey of one shard.
class Surveyor {
 public:
  Surveyor(const AuditOptions& options, const Shard& shard, Executor& executor);

  void add(const KeyHeader& header, const ValueShape& value);
  Survey finish() &&;

 private:
  /// Finding a key's pattern takes as long as all the rest, so the executor does it meanwhile.
  struct Prefixes {
    Prefixes(PatternOptions options, Executor& executor)
        : counter(std::move(options)),
          keys(executor, Waits::never, [this](std::string_view name, const TalliedKey& key) {
            counter.add(name, tally_of(key));
          }) {}

    alignas(128) PrefixCounter counter;
    BackgroundKeys<TalliedKey> keys;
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
