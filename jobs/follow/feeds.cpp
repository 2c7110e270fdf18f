#include "jobs/follow/feeds.hpp"

#include <algorithm>
#include <utility>

#include "jobs/live/live_inputs.hpp"
#include "libcore/base/phrase_format.hpp"
#include "net/info_text.hpp"

namespace rdbkit::jobs {
namespace {

bool is_working(const Feed& feed, const LiveServer::Shard& shard) {
  if (!feed.link && !feed.subscription) return false;
  try {
    feed.check();
  } catch (const Error& error) {
    if (!error.is_transient()) throw;
    return false;
  }
  return feed.address == (feed.link ? shard.read_from : shard.master).address;
}

/// After a failover: how far the new master's history is the same as `history`.
std::optional<std::uint64_t> parting_offset(const NodeFacts& master, const std::string& history) {
  if (net::info_field(master.info, "master_replid2") != history) return std::nullopt;
  const std::uint64_t first_own = net::number_after(master.info, "\nsecond_repl_offset:");
  return first_own == 0 ? std::nullopt : std::optional{first_own - 1};
}

}  // namespace

void Feed::check() const {
  if (link) link->check();
  if (subscription) subscription->check();
}

std::optional<std::string> Feeds::resume(Mirror& mirror) {
  const std::vector<LiveServer::Shard>& shards = mirror.source.shards();
  const std::vector<ShardPosition>& positions = mirror.state.shards;
  if (!std::ranges::equal(shards, positions, {}, &LiveServer::Shard::slots,
                          &ShardPosition::slots)) {
    return "the source's slots have moved";
  }
  feeds_.resize(shards.size());
  if (!positions.front().history.empty()) return resume_links(mirror);
  for (std::size_t shard = 0; shard < shards.size(); ++shard) {
    if (!is_working(feeds_[shard], shards[shard]))
      return "notifications that were missed cannot be had again";
  }
  return std::nullopt;
}

std::optional<std::string> Feeds::resume_links(Mirror& mirror) {
  if (mirror.source.access().options.via == Via::scan) return "a scan cannot carry on from a sync";
  std::vector<std::size_t> reconnected;
  for (std::size_t shard = 0; shard < feeds_.size(); ++shard) {
    const auto history =
        net::info_field(mirror.source.master_of(shard).facts().info, "master_replid");
    const bool has_same_history = !history || history == mirror.state.shards[shard].history;
    if (has_same_history && is_working(feeds_[shard], mirror.source.shards()[shard])) continue;
    reconnect(mirror, shard);
    reconnected.push_back(shard);
  }
  // Keep a link only once its answer has been taken into account.
  std::vector<std::shared_ptr<net::ReplicaLink>> links;
  links.reserve(reconnected.size());
  for (const std::size_t shard : reconnected) links.push_back(std::move(feeds_[shard].link));

  std::optional<std::string> reason;
  for (std::size_t i = 0; i < links.size(); ++i) {
    const std::size_t shard = reconnected[i];
    Feed& feed = feeds_[shard];
    ShardPosition& position = mirror.state.shards[shard];
    SourceNode& master = mirror.source.master_of(shard);
    const net::ReplicaLink::Answer& answer = links[i]->await_answer(mirror.source.access().stop);
    const std::uint64_t shared_until =
        parting_offset(master.facts(), position.history).value_or(answer.offset);
    if (answer.refusal || master.offset_command().empty()) {
      reason = master.name() + " no longer allows a sync";
    } else if (answer.has_snapshot) {
      reason = master.name() + " no longer has our position in its backlog";
      feed.has_snapshot = true;
      feed.link = links[i];
    } else if (answer.history != position.history && feed.touched_until > shared_until) {
      reason = "the target may have writes that the source lost in its failover";
    } else {
      // Nothing can have been sent that the source has yet to write.
      feed.touched_until = std::min(feed.touched_until, master.ask_for_offset());
      position.history = answer.history;
      feed.link = links[i];
    }
  }
  return reason;
}

void Feeds::reconnect(Mirror& mirror, std::size_t shard) {
  Feed& feed = feeds_[shard];
  ShardPosition& position = mirror.state.shards[shard];
  feed.link.reset();
  if (!feed.queue) {
    feed.queue = std::make_shared<SpillQueue>(position.confirmed);
    feed.confirmed = position.confirmed;
    feed.db = position.db;
    feed.touched_until = position.sent_until;
  }
  // An old master goes on sending pings, which the new one never had. If it sent no more than
  // that, or none of it has been used, step back to where the two parted.
  const auto parted = parting_offset(mirror.source.master_of(shard).facts(), position.history);
  if (parted && *parted < feed.queue->end() && feed.touched_until <= *parted) {
    position.confirmed = std::min(position.confirmed, *parted);
    feed.confirmed = std::min(feed.confirmed, *parted);
    feed.queue = std::make_shared<SpillQueue>(feed.confirmed);
  }
  const net::Endpoint& node = mirror.source.shards()[shard].read_from;
  feed.address = node.address;
  feed.link = std::make_shared<net::ReplicaLink>(
      mirror.source.access().route, node,
      net::ReplicaLink::Wish{
          .wants_changes = true, .history = position.history, .changes = feed.queue});
}

std::vector<std::shared_ptr<const Input>> Feeds::restart(Mirror& mirror) {
  LiveServer& source = mirror.source;
  std::vector<Feed> earlier = std::exchange(feeds_, std::vector<Feed>(source.shards().size()));
  for (std::size_t shard = 0; shard < std::min(earlier.size(), feeds_.size()); ++shard) {
    if (earlier[shard].has_snapshot && is_working(earlier[shard], source.shards()[shard])) {
      feeds_[shard].link = std::move(earlier[shard].link);
    }
  }
  earlier.clear();
  const bool is_linked = source.access().options.via != Via::scan && link_all(mirror);
  if (!is_linked) subscribe_to_all(mirror);

  mirror.state.shards.clear();
  std::vector<std::shared_ptr<const Input>> inputs;
  for (std::size_t shard = 0; shard < feeds_.size(); ++shard) {
    Feed& feed = feeds_[shard];
    const LiveServer::Shard& nodes = source.shards()[shard];
    ShardPosition& position = mirror.state.shards.emplace_back(ShardPosition{.slots = nodes.slots});
    if (!is_linked) {
      inputs.push_back(source.open_by_scan(shard));
      continue;
    }
    const net::ReplicaLink::Answer& answer = feed.link->await_answer(source.access().stop);
    feed.address = nodes.read_from.address;
    feed.queue = answer.changes;
    position.history = answer.history;
    position.confirmed = position.sent_until = feed.confirmed = feed.touched_until = answer.offset;
    inputs.push_back(snapshot_input(feed.link, nodes.name));
  }
  return inputs;
}

bool Feeds::link_all(Mirror& mirror) {
  LiveServer& source = mirror.source;
  for (std::size_t shard = 0; shard < feeds_.size(); ++shard) {
    if (!source.master_of(shard).offset_command().empty()) continue;
    source.do_without_sync(shard,
                           "it denies both INFO and ROLE, one of which must tell its offset");
    return false;
  }
  source.announce_sync();
  for (std::size_t shard = 0; shard < feeds_.size(); ++shard) {
    if (feeds_[shard].link) continue;
    feeds_[shard].link =
        std::make_shared<net::ReplicaLink>(source.access().route, source.shards()[shard].read_from,
                                           net::ReplicaLink::Wish{.wants_changes = true});
  }
  for (std::size_t shard = 0; shard < feeds_.size(); ++shard) {
    if (const auto& refusal = feeds_[shard].link->await_answer(source.access().stop).refusal) {
      source.do_without_sync(shard, *refusal);
      return false;
    }
  }
  return true;
}

/// It subscribes before the scan begins, so that no change falls between the two.
void Feeds::subscribe_to_all(Mirror& mirror) {
  LiveServer& source = mirror.source;
  const LiveAccess& access = source.access();
  if (access.options.prefers_replica) {
    throw Error{
        ErrorKind::usage,
        phrase("{} by notifications cannot go with {}: a replica that lags would hide changes",
               Remedy::follow, Remedy::prefers_replica)};
  }
  for (std::size_t shard = 0; shard < feeds_.size(); ++shard) {
    Feed& feed = feeds_[shard] = {.address = source.shards()[shard].master.address};
    SourceNode& master = source.master_of(shard);
    feed.subscription = std::make_unique<net::Subscription>(
        access.route, source.shards()[shard].master, notification_pattern(master), access.stop);
    feed.queue = feed.subscription->messages();
    feed.silent_changes = count_silent_changes(master);
  }
  access.warnings.warn(
      std::string{
          "keyspace notifications do not report FLUSHALL, FLUSHDB, SWAPDB, changes to functions, "
          "reads, claims and acknowledgements in a stream's groups, or the writes of modules that "
          "send none. "} +
      (source.facts().info.empty() ? "The source denies INFO, so a flush or a swap goes unnoticed"
                                   : "A flush or a swap shows in INFO, and leads to a new copy"));
}

}  // namespace rdbkit::jobs
