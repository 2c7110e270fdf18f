#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "jobs/follow/mirror.hpp"
#include "jobs/live/held_keys.hpp"
#include "jobs/live/key_fetcher.hpp"

namespace rdbkit::jobs {

/// Replaces one shard's stale keys on the target by their values on the source.
///
/// A value is read later than the changes that are being applied, so it already holds some that are
/// yet to come. It therefore waits until the stream has reached the offset at which it was read.
/// If the stream shows that the key changed during the reading, the key is read again.
class KeyRepairs {
 public:
  KeyRepairs(Mirror& mirror, std::size_t shard);

  /// Reads some stale keys, unless earlier ones still wait. `position` is how far the changes have
  /// been applied.
  void fetch(std::uint64_t position, std::chrono::microseconds now);
  /// The offset at which the next values are to be written, or the greatest if none wait.
  std::uint64_t next_due() const {
    return batches_.empty() ? UINT64_MAX : batches_.front().window.after;
  }
  /// Call when the changes have been applied up to there.
  void write_next();
  /// For a change that may concern any key.
  void see_change_of_all(std::uint64_t offset) { all_changed_until_ = offset; }

 private:
  struct Batch {
    std::uint32_t db;
    std::vector<std::string> names;
    OffsetWindow window;
    /// Null if the keys are only to be removed.
    std::unique_ptr<HeldKeys> values;
  };

  void fetch_named(std::uint32_t db, std::span<const std::string> names, std::uint64_t position,
                   std::chrono::microseconds now);
  void sort_out_big_keys(std::uint32_t db, std::vector<WeighedKey>& keys, std::uint64_t position);
  /// Returns the names that got no value, sorted.
  std::vector<std::string> write_values(Batch& batch);
  ShardPosition& shard() const { return mirror_->state.shards[shard_]; }

  Mirror* mirror_;
  std::size_t shard_;
  SourceNode* node_;
  KeyFetcher fetcher_;
  std::deque<Batch> batches_;
  std::uint64_t all_changed_until_ = 0;
};

}  // namespace rdbkit::jobs
