#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "jobs/audit/prefix_counter.hpp"
#include "jobs/convert/eviction_trial.hpp"
#include "jobs/source/audited_key.hpp"
#include "jobs/source/job.hpp"
#include "rdbkit/eviction.hpp"

namespace rdbkit::jobs {

/// Runs an EvictionTrial on one shard, and sorts its victims by pattern and type.
class EvictionStudy {
 public:
  EvictionStudy(const Profile& target, SlotSizes slot_sizes, const PatternOptions& patterns);

  void add(const AuditedKey& key);
  /// The result has this shard's keys and policies, and no reading.
  EvictionForecast run(std::span<const EvictionPolicy> policies, UnixMs now, const Job& job);

 private:
  EvictionTrial trial_;
  PrefixCounter prefixes_;
  KeySplitter splitter_;
  EvictionForecast loaded_;
};

}  // namespace rdbkit::jobs
