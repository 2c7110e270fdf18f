#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>

#include "jobs/follow/change_writer.hpp"
#include "jobs/follow/feeds.hpp"
#include "jobs/follow/key_changes.hpp"
#include "jobs/follow/key_repairs.hpp"
#include "jobs/follow/record_cursor.hpp"

namespace rdbkit::jobs {

/// Applies the feed of one shard to the target, from its confirmed position on.
class ShardFollower {
 public:
  using Time = std::chrono::microseconds;

  ShardFollower(Mirror& mirror, std::size_t shard, Feed& feed);
  ShardFollower(const ShardFollower&) = delete;
  ShardFollower& operator=(const ShardFollower&) = delete;

  /// Applies some of what has arrived. Returns false if nothing had.
  bool advance(Time now);
  /// Waits for the target's replies and moves the confirmed position up, in memory only.
  void confirm();
  /// The same after a failure, once the replies that were due have been collected.
  void confirm_what_is_certain();
  /// Call after confirm().
  void repair(Time now);
  /// Narrows the range in doubt to what has really been sent. Returns whether that changed it.
  bool stop_reserving();

  /// Asks the source how far it has got. Throws a transient Error if the feed is broken or stalled.
  void check_source(Time now);
  /// Asks the same, for has_reached_mark().
  void set_mark();
  /// Whether all that the source had written at set_mark() is on the target, but for stale keys.
  bool has_reached_mark() const;

  std::uint64_t lag_bytes() const;
  bool has_many_doubts() const;
  /// Whether the source has changed a function library since the last call.
  bool take_function_change() { return std::exchange(has_function_change_, false); }
  bool is_by_notifications() const { return shard().history.empty(); }

 private:
  void apply_command(aof::Words words, Time now);
  void apply_to_databases(ChangeRule rule, aof::Words words);
  void apply_notification(aof::Words message, Time now);
  void reserve(std::uint64_t offset);
  void check_silent_changes();
  void move_confirmed_position();
  ShardPosition& shard() const { return mirror_->state.shards[shard_]; }

  Mirror* mirror_;
  std::size_t shard_;
  Feed* feed_;
  RecordCursor cursor_;
  ExpiryAudit audit_;
  ChangeWriter writer_;
  KeyChanges keys_;
  KeyRepairs repairs_;
  NotificationWatch notifications_;

  /// The end of the last record that has been applied whole, and the database selected there.
  std::uint64_t position_;
  std::uint32_t db_;
  /// An earlier connection may have sent the changes up to here.
  std::uint64_t in_doubt_until_;
  bool has_function_change_ = false;

  std::uint64_t source_offset_ = 0;
  /// An offset, or under a subscription a number of pongs.
  std::uint64_t mark_ = 0;
  std::uint64_t received_at_last_check_ = 0;
  std::optional<Time> stalled_since_;
};

}  // namespace rdbkit::jobs
