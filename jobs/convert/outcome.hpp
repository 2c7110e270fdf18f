#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "aof/carry/carried_group.hpp"
#include "jobs/convert/eviction_trial.hpp"
#include "jobs/convert/losses.hpp"
#include "libcore/flow/source_info.hpp"
#include "libcore/profile/server.hpp"
#include "rdb/modules/search_indexes.hpp"
#include "rdbkit/role.hpp"

namespace rdbkit::jobs {

/// What became of a dataset on its way to an output. close_account() makes the public Account of
/// it, whose header explains the counts.
struct Outcome {
  Server target;
  /// `target` stands for every server that could have written the sources.
  bool is_for_any_writer = false;
  Role role = Role::master;
  UnixMs now = 0;
  /// When the oldest source was saved, where known.
  std::optional<UnixMs> saved_at;

  std::uint64_t read = 0;
  std::uint64_t written = 0;
  std::uint64_t expired = 0;
  std::uint64_t evicted = 0;
  std::uint64_t filtered = 0;
  std::uint64_t lost = 0;
  std::uint64_t duplicates = 0;

  std::uint64_t expired_fields = 0;
  std::uint32_t highest_db = 0;
  LossLedger losses;
  std::optional<EvictionOutcome> eviction;
  /// The module types in the output that the target does not have built in.
  std::set<std::string> modules_needed;
  rdb::SearchIndexes search_indexes;
  rdb::SearchIndexes dropped_search_indexes;
  /// What a salvage had to skip.
  std::vector<LostRange> damage;
  /// The output holds exactly the data of its one source.
  bool unchanged = false;
  /// The keys that only commands can build. They count as written, but the output has not had them.
  std::vector<aof::PlacedKey> carried;
};

}  // namespace rdbkit::jobs
