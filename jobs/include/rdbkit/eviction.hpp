#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "rdbkit/context.hpp"
#include "rdbkit/patterns.hpp"
#include "rdbkit/reading.hpp"

/// What `maxmemory` and a policy would remove: what `rdb-inspect evict` shows. Later versions add
/// members at the end of these structs.
namespace rdbkit {

struct EvictionOptions {
  SourceOptions source{};
  /// Its config must set `maxmemory`.
  TargetOptions target{};
  /// Tries every policy, `noeviction` first, in place of the target's `maxmemory-policy`.
  bool compares_policies = false;
  PatternOptions patterns{};
};

/// Some keys, in all and by group. Bytes are those that the keys add to used_memory, and no key is
/// counted as big.
struct KeyBreakdown {
  KeyTally all;
  std::map<ValueType, KeyTally> by_type;
  std::map<std::string, KeyTally> by_pattern;
};

struct PolicyOutcome {
  /// As redis.conf spells it, such as "allkeys-lru".
  std::string policy;
  /// The whole used_memory, summed over the sources.
  std::uint64_t memory_before = 0;
  std::uint64_t memory_after = 0;
  /// False if, for some source, the policy ran out of keys that it may evict.
  bool fits = true;
  /// The policy ranks by idle time or frequency and some source records none, so the victims there
  /// are arbitrary.
  bool lacks_history = false;
  /// Each of its groups is also in EvictionForecast::loaded.
  KeyBreakdown evicted;
};

struct EvictionForecast {
  Reading reading;
  std::uint64_t maxmemory = 0;
  KeyBreakdown loaded;
  /// Those of them whose deadline has passed.
  std::uint64_t expired_keys = 0;
  std::vector<PolicyOutcome> policies;
};

/// Each source is a server of its own, with the whole limit, which frees its victims at once. No
/// value is kept, but each key takes about 150 bytes of memory.
EvictionForecast forecast_eviction(const Sources& sources, const EvictionOptions& options,
                                   const Context& context = {});

}  // namespace rdbkit
