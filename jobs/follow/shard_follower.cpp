#include "jobs/follow/shard_follower.hpp"

#include <algorithm>
#include <set>

#include "jobs/follow/database_changes.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::jobs {
namespace {

/// How much one shard may apply before the others get their turn.
constexpr std::uint64_t bytes_in_a_turn = 256 * kib;
/// How far `sent_until` runs ahead. More would save the state less often, and leave more keys to be
/// read again after a kill.
constexpr std::uint64_t reserved_bytes = 8 * mib;

std::uint32_t database_in(std::string_view word) {
  if (const auto db = parse_unsigned(word); db && *db <= INT32_MAX)
    return static_cast<std::uint32_t>(*db);
  throw Error{ErrorKind::damaged, "the source names the database " + quote(word)};
}

}  // namespace

ShardFollower::ShardFollower(Mirror& mirror, std::size_t shard, Feed& feed)
    : mirror_(&mirror),
      shard_(shard),
      feed_(&feed),
      cursor_(*feed.queue, feed.confirmed),
      audit_(mirror, shard),
      writer_(mirror, shard, audit_),
      keys_(mirror, shard, writer_),
      repairs_(mirror, shard),
      notifications_(is_by_notifications() ? count_silent_changes(mirror.source.master_of(shard))
                                           : SilentChanges{}),
      position_(cursor_.offset()),
      db_(feed.db),
      in_doubt_until_(feed.touched_until) {
  // A connection that is opened again might lead to a server with another history.
  mirror.source.master_of(shard).dispatcher().begin_writing();
}

bool ShardFollower::advance(Time now) {
  writer_.look_at_clock();
  const std::uint64_t start = position_;
  while (position_ - start < bytes_in_a_turn) {
    while (repairs_.next_due() <= position_) repairs_.write_next();
    const std::optional<aof::Words> words = cursor_.next();
    if (!words) break;
    is_by_notifications() ? apply_notification(*words, now) : apply_command(*words, now);
    position_ = cursor_.offset();
  }
  return position_ != start;
}

void ShardFollower::apply_command(aof::Words words, Time now) {
  const CommandFacts* command = find_command_facts(words[0]);
  if (command != nullptr && command->arity != unchecked_arity &&
      !fits_arity(command->arity, words.size()))
    command = nullptr;
  const ChangeRule rule = command != nullptr ? change_rule_for(*command) : ChangeRule::recopy_keys;
  if (rule == ChangeRule::ignore) return;
  if (rule == ChangeRule::select) {
    db_ = database_in(words[1]);
    return;
  }
  const std::uint64_t end = cursor_.offset();
  reserve(end);
  writer_.begin_record(
      {.db = db_, .offset = end, .is_in_doubt = position_ < in_doubt_until_, .seen_at = now});
  if (command == nullptr) return keys_.apply_unlisted(words);
  is_for_keys(rule) ? keys_.apply(rule, *command, words) : apply_to_databases(rule, words);
}

void ShardFollower::apply_to_databases(ChangeRule rule, aof::Words words) {
  if (rule == ChangeRule::change_functions) {
    has_function_change_ = true;
    return;
  }
  // The two nodes' streams do not say in which order a key left the one and reached the other.
  if (rule == ChangeRule::move_slots) throw CopyAgain{"the source is moving slots"};
  if (rule == ChangeRule::script) {
    throw Error{
        ErrorKind::unsupported,
        "the source passes a script on as it is, and only a server can tell what that writes"}
        .with_advice("set lua-replicate-commands to yes there, and start afresh");
  }
  mirror_->target.dispatcher.finish();
  audit_.give_up();
  repairs_.see_change_of_all(cursor_.offset());
  if (rule == ChangeRule::swap_databases) {
    return follow_swap(*mirror_, database_in(words[1]), database_in(words[2]),
                       writer_.place().is_in_doubt);
  }
  for (const std::uint32_t db :
       rule == ChangeRule::flush_all ? mirror_->state.databases : std::set{db_}) {
    follow_flush(*mirror_, shard_, db);
  }
}

void ShardFollower::apply_notification(aof::Words message, Time now) {
  notifications_.see(message);
  const std::optional<Notification> change = parse_notification(message);
  if (!change) return;
  const bool had_seen_write = mirror_->has_seen_write;
  writer_.begin_record({.db = change->db, .offset = cursor_.offset(), .seen_at = now});
  writer_.recopy(change->db, change->key);
  if (!change->is_write) mirror_->has_seen_write = had_seen_write;
}

/// The state must say that a change may have been sent before it is.
void ShardFollower::reserve(std::uint64_t offset) {
  feed_->touched_until = std::max(feed_->touched_until, offset);
  if (offset <= shard().sent_until) return;
  shard().sent_until = offset + reserved_bytes;
  mirror_->save();
}

bool ShardFollower::stop_reserving() {
  if (is_by_notifications()) return false;
  return std::exchange(shard().sent_until, feed_->touched_until) != feed_->touched_until;
}

void ShardFollower::confirm() {
  mirror_->target.dispatcher.finish();
  audit_.run();
  move_confirmed_position();
}

void ShardFollower::confirm_what_is_certain() {
  if (writer_.unconfirmed() != 0) return;
  audit_.give_up();
  move_confirmed_position();
}

void ShardFollower::move_confirmed_position() {
  feed_->confirmed = position_;
  feed_->db = db_;
  feed_->queue->release_before(position_);
  if (shard().stale.has_overflow()) return;
  shard().confirmed = position_;
  shard().db = db_;
}

/// Values that were read far ahead of the position would only wait, and most likely be read again.
void ShardFollower::repair(Time now) {
  constexpr std::uint64_t near_enough = 4 * mib;
  if (feed_->queue->end() - position_ > near_enough && !is_by_notifications()) return;
  repairs_.fetch(position_, now);
  while (repairs_.next_due() <= position_) repairs_.write_next();
}

void ShardFollower::check_source(Time now) {
  feed_->check();
  SourceNode& master = mirror_->source.master_of(shard_);
  if (is_by_notifications()) {
    check_silent_changes();
  } else {
    source_offset_ = master.ask_for_offset();
  }

  const std::uint64_t received = feed_->queue->end();
  const bool awaits_bytes = is_by_notifications() || source_offset_ > received;
  if (std::exchange(received_at_last_check_, received) != received || !awaits_bytes)
    stalled_since_.reset();
  if (!stalled_since_) stalled_since_ = now;
  if (now - *stalled_since_ <= master.access().route.connection.timeout) return;
  feed_->link.reset();
  feed_->subscription.reset();
  throw Error{ErrorKind::system, "its changes have stopped arriving"}
      .in_file(master.name())
      .as_transient();
}

void ShardFollower::check_silent_changes() {
  SourceNode& master = mirror_->source.master_of(shard_);
  const SilentChanges now = count_silent_changes(master);
  notifications_.check(master, now);
  const SilentChanges& before = feed_->silent_changes;
  if (now.flushes > before.flushes) mirror_->check_may_flush();
  if (now.flushes != before.flushes || now.swaps != before.swaps) {
    throw CopyAgain{"the source's statistics show a flush or a swap of databases, or were reset"};
  }
}

void ShardFollower::set_mark() {
  // The first pong may answer a ping that was sent before now.
  mark_ = is_by_notifications() ? notifications_.pongs() + 3
                                : mirror_->source.master_of(shard_).ask_for_offset();
}

bool ShardFollower::has_reached_mark() const {
  return (is_by_notifications() ? notifications_.pongs() : feed_->confirmed) >= mark_;
}

std::uint64_t ShardFollower::lag_bytes() const {
  return std::max({source_offset_, feed_->queue->end(), feed_->confirmed}) - feed_->confirmed;
}

bool ShardFollower::has_many_doubts() const {
  constexpr std::size_t most_doubts = 100'000;
  return audit_.size() > most_doubts;
}

}  // namespace rdbkit::jobs
