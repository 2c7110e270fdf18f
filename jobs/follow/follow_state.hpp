#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <string_view>
#include <unordered_set>
#include <vector>

#include "jobs/follow/stale_keys.hpp"
#include "libcore/base/cluster_slot.hpp"
#include "rdbkit/clock.hpp"

namespace rdbkit::jobs {

/// How far the target has got in one shard's replication stream.
///
/// The target has every change up to `confirmed`, apart from the stale keys, and none after
/// `sent_until`. Nobody can tell which of the changes in between it has run. Those are never sent
/// again: their keys are read from the source instead. Stale keys that have overflowed are not
/// saved, so `confirmed` stays behind the changes that made them stale.
struct ShardPosition {
  /// Empty unless the source is a cluster.
  std::vector<SlotRange> slots;
  /// Empty if the shard is followed by notifications, which have no position.
  std::string history;
  std::uint64_t confirmed = 0;
  std::uint64_t sent_until = 0;
  /// The database that the stream has selected at `confirmed`.
  std::uint32_t db = 0;
  StaleKeys stale;
};

/// All that a later run needs to carry on. docs/formats/follow-state.md describes its text.
struct FollowState {
  /// A hash of the filters and edits. Under others, the target would lack keys unnoticed.
  std::uint64_t request = 0;
  /// The source's URL.
  std::string source;
  /// The target's URL, and the `run_id` of each of its masters.
  std::string target;
  std::set<std::string> target_runs;
  /// The name of the latest connections to the target.
  std::string connection_name;

  /// The target has been written to, and what follows is known.
  bool has_begun = false;
  bool has_copy = false;
  bool target_had_keys = false;
  /// A copy has removed those of them that the filters cover.
  bool has_deleted_extra = false;
  /// The keys that only the target had and that a change could reach, by own_key_hash().
  std::unordered_set<std::uint64_t> own_keys;

  /// The source's databases in which selected keys have been seen.
  std::set<std::uint32_t> databases;
  /// Of all that were sent. Until then, no key can have expired on the target.
  UnixMs earliest_deadline = INT64_MAX;
  bool has_field_deadlines = false;
  /// The time series that a compaction rule has tied to another since the latest copy, by
  /// series_hash().
  std::unordered_set<std::uint64_t> series_with_rules;
  /// The function libraries that came from the source.
  std::set<std::string> libraries;
  /// The first `most_streams` of the source's streams. Servers do not pass on every change to a
  /// consumer group, so these are read once more at the end.
  std::unordered_set<KeyId, KeyId::Hash> streams;
  static constexpr std::size_t most_streams = 10'000;

  std::vector<ShardPosition> shards;

  void remember_stream(std::uint32_t db, std::string_view name) {
    if (streams.size() < most_streams) streams.emplace(db, name);
  }
};

/// `db` is the database on the target. The value is stored, so it must not change.
std::uint64_t own_key_hash(std::uint32_t db, std::string_view name);
/// It leaves out the database, which a series can change along with its rule. It is stored too.
inline std::uint64_t series_hash(std::string_view name) { return own_key_hash(0, name); }

std::string state_as_text(const FollowState& state);
/// Throws Error with kind `damaged`, or `unsupported` for a later version's.
FollowState parse_state(std::string_view text);

}  // namespace rdbkit::jobs
