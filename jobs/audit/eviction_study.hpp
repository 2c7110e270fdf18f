#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "jobs/audit/prefix_counter.hpp"
#include "jobs/convert/eviction_trial.hpp"

namespace rdbkit::jobs {

/// Some keys, in all and by group. Bytes are those that the target allocates.
struct KeyBreakdown {
  KeyTally all;
  std::map<ValueType, KeyTally> by_type;
  std::map<std::string, KeyTally> by_pattern;

  void merge(const KeyBreakdown& other);
};

/// What each policy would evict, summed over shards that each have the whole `maxmemory`.
struct EvictionFindings {
  struct Policy {
    EvictionPolicy policy = EvictionPolicy::noeviction;
    std::uint64_t memory_before = 0;
    std::uint64_t memory_after = 0;
    /// On every shard.
    bool fits = true;
    /// On some shard.
    bool lacks_history = false;
    KeyBreakdown evicted;
  };

  KeyBreakdown loaded;
  std::uint64_t expired_keys = 0;
  std::vector<Policy> policies;

  /// `other` must have tried the same policies.
  void merge(const EvictionFindings& other);
};

/// Runs an EvictionTrial on one shard, and sorts its victims by pattern and type.
class EvictionStudy {
 public:
  EvictionStudy(const Profile& target, SlotSizes slot_sizes, const PatternOptions& patterns);

  void add(const AuditedKey& key);
  EvictionFindings run(std::span<const EvictionPolicy> policies, UnixMs now, std::uint64_t seed);

 private:
  EvictionTrial trial_;
  PrefixCounter prefixes_;
  KeySplitter splitter_;
  EvictionFindings findings_;
};

}  // namespace rdbkit::jobs
