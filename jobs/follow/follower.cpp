#include "jobs/follow/follower.hpp"

#include <algorithm>
#include <utility>

namespace rdbkit::jobs {
namespace {

constexpr std::chrono::milliseconds between_settlings{50};
constexpr std::chrono::milliseconds between_saves{250};
constexpr std::chrono::seconds between_checks{1};
/// After a round that has repaired so many keys, the next follows at once.
constexpr std::uint64_t many_keys = 1000;
/// How long to wait for the target when the source has sent nothing.
constexpr std::chrono::milliseconds idle_wait{2};

Follower::Time elapsed() { return system_clock().elapsed(); }

}  // namespace

Follower::Follower(Mirror& mirror, Feeds& feeds, std::optional<Time> until_idle,
                   std::function<void()> report)
    : mirror_(&mirror),
      until_idle_(until_idle),
      report_(std::move(report)),
      libraries_(mirror),
      evictions_(mirror.target),
      last_write_(elapsed()) {
  for (std::size_t shard = 0; shard < mirror.state.shards.size(); ++shard)
    shards_.emplace_back(mirror, shard, feeds[shard]);
}

void Follower::run() {
  const auto close = [this] {
    for (ShardFollower& shard : shards_) {
      shard.confirm_what_is_certain();
      shard.stop_reserving();
    }
    update_status();
  };
  try {
    follow_until_idle();
  } catch (...) {
    mirror_->target.dispatcher.wind_down();
    close();
    throw;
  }
  close();
}

void Follower::follow_until_idle() {
  refresh_libraries(false);
  for (;;) {
    const Time now = elapsed();
    bool is_busy = false;
    for (ShardFollower& shard : shards_) is_busy |= shard.advance(now);
    has_unsaved_progress_ |= is_busy;
    // Do not wait out the long interval once a backlog has been worked off.
    if (!is_busy) next_settling_ = std::min(next_settling_, now + between_settlings);
    evictions_.ask_if_due();
    mirror_->target.dispatcher.poll(is_busy ? Time{} : idle_wait);
    if (now < next_settling_ && std::ranges::none_of(shards_, &ShardFollower::has_many_doubts))
      continue;
    const std::uint64_t recopied = mirror_->status.recopied_keys;
    settle(now);
    if (has_ended(now)) return;
    // Settling empties the pipeline, which costs most while there is a backlog.
    next_settling_ = elapsed() + (is_busy ? between_saves : between_settlings);
    if (mirror_->status.recopied_keys - recopied >= many_keys) next_settling_ = now;
  }
}

void Follower::settle(Time now) {
  const std::uint64_t recopied = mirror_->status.recopied_keys;
  bool has_function_change = false;
  for (ShardFollower& shard : shards_) {
    shard.confirm();
    has_function_change |= shard.take_function_change();
  }
  if (has_function_change) refresh_libraries(true);
  for (ShardFollower& shard : shards_) shard.repair(now);
  has_unsaved_progress_ |= mirror_->status.recopied_keys != recopied;
  if (now >= next_check_) check_both_sides(now);
  if (std::exchange(mirror_->has_seen_write, false)) {
    last_write_ = elapsed();
    ending_ = Ending::waiting;
  }
  save_if_due(now);
  update_status();
  report_();
}

void Follower::check_both_sides(Time now) {
  next_check_ = now + between_checks;
  for (ShardFollower& shard : shards_) shard.check_source(now);
  if (mirror_->source.masters().has_other_masters_now()) {
    throw Error{ErrorKind::system, "the source has another master, or has moved a slot"}
        .as_transient();
  }
  // A cluster redirects us by itself. A Sentinel's old master goes on taking writes for a while.
  net::Dispatcher& target = mirror_->target.dispatcher;
  if (!target.is_cluster() && target.has_other_masters_now()) {
    throw Error{ErrorKind::system, "the target has another master"}.as_transient();
  }
  // This also shows a target that has gone while there was nothing to send.
  for (std::size_t master = 0; master < target.master_count(); ++master)
    target.call(master, {"PING"});
  evictions_.ask();
  target.finish();
  if (shards_.front().is_by_notifications()) refresh_libraries(false);
}

void Follower::refresh_libraries(bool has_changed) {
  if (libraries_.refresh() || !has_changed) return;
  throw Error{ErrorKind::unsupported,
              "the source has changed a function library, and denies FUNCTION LIST"}
      .with_advice("grant the user +function|list there");
}

/// Once the source is quiet, nothing is left in doubt, so a kill or a failover then costs no copy.
void Follower::save_if_due(Time now) {
  if (now - last_write_ > between_saves) {
    for (ShardFollower& shard : shards_) has_unsaved_progress_ |= shard.stop_reserving();
  }
  if (!has_unsaved_progress_ || now < next_save_ || shards_.front().is_by_notifications()) return;
  const Time start = elapsed();
  mirror_->save();
  has_unsaved_progress_ = false;
  // A large state must not take more than a tenth of the time.
  next_save_ = elapsed() + std::max<Time>(between_saves, 10 * (elapsed() - start));
}

void Follower::update_status() {
  FollowStatus& status = mirror_->status;
  status.lag_bytes = status.waiting_keys = 0;
  for (const ShardFollower& shard : shards_) status.lag_bytes += shard.lag_bytes();
  for (const ShardPosition& shard : mirror_->state.shards)
    status.waiting_keys += shard.stale.size();
}

/// Silence proves nothing, since the link may be slow. So once the time is up, it asks how far the
/// source has got, and ends only if no write turns up before there.
bool Follower::has_ended(Time now) {
  if (!until_idle_ || now - last_write_ < *until_idle_) return false;
  if (ending_ == Ending::waiting) {
    check_both_sides(now);
    for (ShardFollower& shard : shards_) shard.set_mark();
    ending_ = Ending::catching_up;
  }
  if (ending_ == Ending::catching_up) {
    if (!std::ranges::all_of(shards_, &ShardFollower::has_reached_mark)) return false;
    mark_streams();
    for (ShardPosition& shard : mirror_->state.shards) shard.stale.await_all();
    ending_ = Ending::repairing;
  }
  const auto awaits_keys = [](const ShardPosition& shard) {
    return shard.stale.has_awaited_keys();
  };
  if (std::ranges::any_of(mirror_->state.shards, awaits_keys)) return false;
  check_both_sides(now);
  return !mirror_->has_seen_write;
}

void Follower::mark_streams() {
  for (const KeyId& key : mirror_->state.streams) {
    for (ShardPosition& shard : mirror_->state.shards) {
      if (shard.slots.empty() || holds_slot(shard.slots, cluster_slot(key.name()))) {
        shard.stale.mark(key.db(), key.name(), Need::unless_huge);
      }
    }
  }
}

}  // namespace rdbkit::jobs
