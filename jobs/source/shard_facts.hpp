#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "jobs/source/job.hpp"
#include "libcore/flow/source_info.hpp"
#include "libcore/profile/settings.hpp"
#include "rdbkit/reading.hpp"

namespace rdbkit::jobs {

/// A source, and what the job's options mean for it.
struct ShardFacts {
  ShardFacts(const SourceInfo& source, const Job& job);

  /// Complete once the source has been drained.
  SourceInfo info;
  std::optional<Server> writer;
  Profile target;
  /// The target as estimates take it: also a cluster node if the source implies one.
  Profile sized_for;
  UnixMs now;
  /// Keys that the selection or a master's role kept from the sink.
  std::uint64_t filtered_keys = 0;
  std::uint64_t dropped_expired_keys = 0;
};

/// What the library's users get to know of it.
SourceFacts public_facts(const ShardFacts& shard);

/// Call it once, when every source has been read. It warns if a shard seems missing or repeated.
Reading close_reading(const std::vector<ShardFacts>& shards, const Job& job);

}  // namespace rdbkit::jobs
