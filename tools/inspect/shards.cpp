#include "tools/inspect/shards.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <condition_variable>
#include <future>
#include <mutex>
#include <set>
#include <thread>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "libcore/base/threads.hpp"
#include "libcore/flow/role_filter.hpp"
#include "libcore/profile/cluster_signs.hpp"

namespace rdbkit::tools {

/// Hands out the sources in order, and lets them finish in the same order.
class ShardTurns {
 public:
  ShardTurns(std::size_t count, UnixMs first_now) : count_(count), first_now_(first_now) {}

  UnixMs first_now() const { return first_now_; }

  std::optional<std::size_t> claim() {
    const std::lock_guard lock(mutex_);
    if (failure_ || claimed_ == count_) return std::nullopt;
    return claimed_++;
  }

  /// Throws the error of an earlier shard, if one failed.
  void await(std::size_t index) {
    std::unique_lock lock(mutex_);
    turn_changed_.wait(lock, [&] { return turn_ == index; });
    throw_failure();
  }

  void finish(std::size_t index, const std::exception_ptr& failure) {
    std::unique_lock lock(mutex_);
    turn_changed_.wait(lock, [&] { return turn_ == index; });
    if (!failure_) failure_ = failure;
    ++turn_;
    turn_changed_.notify_all();
  }

  void throw_failure() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  std::size_t count_;
  UnixMs first_now_;
  std::mutex mutex_;
  std::condition_variable turn_changed_;
  std::size_t claimed_ = 0;
  std::size_t turn_ = 0;
  std::exception_ptr failure_;
};

namespace {

std::optional<Server> writer_of(const SourceInfo& source, const jobs::JobOptions& options) {
  return options.written_by ? options.written_by : identify_writer(source);
}

void report_on_shards(const std::vector<ShardFacts>& shards, Session& session) {
  Console& console = session.console();
  std::set<std::string> notes;
  for (const ShardFacts& shard : shards) {
    for (const LostRange& lost : shard.info.lost) {
      console.warn(fmt::format("{}: damage from offset {} to {}: {}", printable(lost.file),
                               lost.begin, lost.end, lost.cause));
    }
    const Server& server = shard.target.server;
    session.note_borrowed_row(shard.writer);
    if (server.borrows_memory_model()) {
      notes.insert(fmt::format("Memory on {} has not been measured: sizes follow {}.",
                               server.title(), server.memory_measured_on));
    }
    if (shard.info.format && !server.loads(*shard.info.format)) {
      notes.insert(fmt::format("{} does not load {}: it needs rdb-convert --target {} first.",
                               server.title(), shard.info.format->header(), server.name));
    }
  }
  for (const std::string& note : notes) console.note(note);
}

}  // namespace

ShardFacts::ShardFacts(const SourceInfo& source, const Session& session)
    : info(source),
      writer(writer_of(source, session.options())),
      target(session.options().target.value_or(writer.value_or(default_target(source))),
             session.options().config),
      sized_for(target.server, with_implied_cluster_mode(session.options().config, source)),
      now(session.now_for(source)) {}

Shard::Shard(std::size_t index, KeySource& source, Session& session, ShardTurns& turns)
    : index_(index),
      source_(&source),
      session_(&session),
      turns_(&turns),
      facts_(source.info(), session) {}

UnixMs Shard::common_now() const { return turns_->first_now(); }

void Shard::await_turn() { turns_->await(index_); }

void Shard::drain_into(KeySink& sink) {
  const jobs::JobOptions& options = session_->options();
  RoleFilter role(options.role, facts_.now, sink);
  KeySink& after_filters = options.role == Role::master ? role : sink;
  KeyFilter filter(options.selection, after_filters);
  session_->drain(*source_, options.selection.selects_everything() ? after_filters : filter);
  facts_.info = source_->info();
  facts_.filtered_keys = filter.filtered_keys();
  facts_.dropped_expired_keys = role.expired_keys();
}

jobs::KeyAuditor Shard::auditor() const {
  const Server writer = facts_.writer.value_or(default_target(facts_.info));
  return {facts_.sized_for, Profile(writer, session_->options().config), facts_.now};
}

void Shard::warn_of_empty_keys(std::uint64_t count) {
  if (count == 0) return;
  session_->console().warn(fmt::format("{}: left out {}, as a server would",
                                       printable(facts_.info.file.name),
                                       counted(count, "empty collection")));
}

void Shard::warn_of_database(std::uint32_t highest_db) {
  if (highest_db < facts_.target.settings.databases) return;
  session_->console().warn(fmt::format("{}: it uses database {}, so a server needs databases {}",
                                       printable(facts_.info.file.name), highest_db,
                                       std::uint64_t{highest_db} + 1));
}

std::vector<ShardFacts> read_shards(Session& session, const std::function<void(Shard&)>& read) {
  const auto& paths = session.options().sources;
  std::unique_ptr<KeySource> first = session.open(paths.front());
  ShardTurns turns(paths.size(), session.now_for(first->info()));
  std::vector<ShardFacts> shards;
  const auto work = [&] {
    while (const auto index = turns.claim()) {
      std::exception_ptr failure;
      try {
        const auto source = *index == 0 ? std::move(first) : session.open(paths[*index]);
        Shard shard(*index, *source, session, turns);
        read(shard);
        shard.await_turn();
        shards.push_back(shard.facts());
      } catch (...) {
        failure = std::current_exception();
      }
      turns.finish(*index, failure);
    }
  };
  {
    std::vector<std::future<void>> others;  // destroying them waits for those that have a thread
    const auto threads = std::min<std::size_t>(paths.size(), std::thread::hardware_concurrency());
    while (others.size() + 1 < threads) others.push_back(run_in_background(work));
    work();
  }
  turns.throw_failure();
  report_on_shards(shards, session);
  return shards;
}

void note_implied_cluster_mode(const std::vector<ShardFacts>& shards, Session& session) {
  std::set<std::string_view> notes;
  for (const ShardFacts& shard : shards) {
    if (!implies_cluster_node(shard.info, session.options().config)) continue;
    notes.insert(shard.sized_for.settings.cluster_enabled
                     ? "A cluster node saved this data, so memory is estimated for one. For a "
                       "standalone server, add --set cluster-enabled=no."
                     : "A cluster node saved this data, but memory is estimated for a standalone "
                       "server. For a node, add --set cluster-enabled=yes.");
  }
  for (const std::string_view note : notes) session.console().note(note);
}

ExitStatus status_after(const std::vector<ShardFacts>& shards) {
  const auto is_whole = [](const ShardFacts& shard) { return shard.info.lost.empty(); };
  return std::ranges::all_of(shards, is_whole) ? ExitStatus::done : ExitStatus::salvaged;
}

std::string describe_writer(const ShardFacts& shard) {
  if (shard.writer) return shard.writer->title();
  const auto claimed =
      shard.info.aux("valkey-ver") ? shard.info.aux("valkey-ver") : shard.info.aux("redis-ver");
  return claimed ? "version " + quote(*claimed) : "unknown";
}

std::string_view describe_checksum(const ShardFacts& shard) {
  if (shard.info.checksum == ChecksumState::verified) return "verified";
  if (!shard.info.lost.empty()) return "damaged";
  return shard.info.checksum == ChecksumState::disabled ? "disabled" : "absent";
}

std::string describe_sources(const std::vector<ShardFacts>& shards) {
  return shards.size() == 1 ? printable(shards[0].info.file.name)
                            : counted(shards.size(), "source");
}

std::string describe_targets(const std::vector<ShardFacts>& shards) {
  std::set<std::string> titles;
  for (const ShardFacts& shard : shards) {
    const bool is_node = shard.sized_for.settings.cluster_enabled;
    titles.insert(shard.target.server.title() + (is_node ? " in cluster mode" : ""));
  }
  return fmt::format("{}", fmt::join(titles, " and "));
}

std::string describe_now(const std::vector<ShardFacts>& shards) {
  const auto [first, last] = std::ranges::minmax_element(shards, {}, &ShardFacts::now);
  if (first->now == last->now) return readable_time(first->now);
  return fmt::format("each source's own time, {} to {}", readable_time(first->now),
                     readable_time(last->now));
}

std::string describe_reading(const std::vector<ShardFacts>& shards, const Session& session) {
  return fmt::format("{} on {}, as {} at {}", describe_sources(shards), describe_targets(shards),
                     role_word(session.options().role), describe_now(shards));
}

}  // namespace rdbkit::tools
