#pragma once

#include <cstddef>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "jobs/source/slot_census.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::jobs {

/// Judges by their slots whether some sources are all the shards of one dataset, each given once.
/// Any thread may use it.
class ShardCoverage {
 public:
  /// Drains `source` into `sink`, and adds it.
  void drain(KeySource& source, KeySink& sink);
  void add(std::string name, const SlotCensus& census);

  std::size_t source_count() const;
  /// A warning for each sign of a missing or repeated shard. The order of adding does not matter.
  std::vector<std::string> doubts() const;

 private:
  mutable std::mutex mutex_;
  std::multimap<std::string, SlotCensus> sources_;
};

}  // namespace rdbkit::jobs
