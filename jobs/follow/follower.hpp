#pragma once

#include <chrono>
#include <deque>
#include <functional>
#include <optional>

#include "jobs/follow/feeds.hpp"
#include "jobs/follow/library_mirror.hpp"
#include "jobs/follow/shard_follower.hpp"
#include "jobs/restore/eviction_watch.hpp"

namespace rdbkit::jobs {

/// Keeps the target up to date with all shards, for as long as the connections last.
class Follower {
 public:
  using Time = std::chrono::microseconds;

  /// `report` is called whenever the status has been brought up to date.
  Follower(Mirror& mirror, Feeds& feeds, std::optional<Time> until_idle,
           std::function<void()> report);

  /// Returns once the source has been idle for long enough. Whatever it throws, the state in memory
  /// says how far the target has got.
  void run();

 private:
  /// The steps towards the end, which begin again with every write.
  enum class Ending { waiting, catching_up, repairing };

  void follow_until_idle();
  void settle(Time now);
  void check_both_sides(Time now);
  void refresh_libraries(bool has_changed);
  void save_if_due(Time now);
  void update_status();
  bool has_ended(Time now);
  void mark_streams();

  Mirror* mirror_;
  std::optional<Time> until_idle_;
  std::function<void()> report_;
  std::deque<ShardFollower> shards_;
  LibraryMirror libraries_;
  EvictionWatch evictions_;

  Time last_write_;
  Time next_settling_{0};
  Time next_check_{0};
  Time next_save_{0};
  bool has_unsaved_progress_ = true;
  Ending ending_ = Ending::waiting;
};

}  // namespace rdbkit::jobs
