#include "jobs/live/live_server.hpp"

#include <algorithm>
#include <utility>

#include "jobs/live/live_inputs.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "net/info_text.hpp"
#include "net/topology.hpp"

namespace rdbkit::jobs {
namespace {

bool is_in_step_with_master(SourceNode& node) {
  if (const auto link = net::info_field(node.facts().info, "master_link_status"))
    return link == "up";
  const net::KeptReply role = node.call({"ROLE"});
  const std::vector<net::ReplyView> parts = role.view().items();
  return parts.size() > 3 && parts[3].text() == "connected";
}

}  // namespace

LiveServer::LiveServer(LiveAccess access)
    : access_(std::move(access)),
      masters_({.route = access_.route, .stop = access_.stop}, system_clock()) {
  for (net::ShardNodes& nodes : net::list_shards(masters_)) {
    const auto replica =
        access_.options.prefers_replica ? find_healthy_replica(nodes.master.address) : std::nullopt;
    const net::Endpoint read_from = replica.value_or(nodes.master);
    shards_.push_back({nodes.master, read_from, std::move(nodes.slots),
                       access_.route.url.text_for(read_from.address)});
  }
  nodes_.resize(shards_.size());
  prepared_.resize(shards_.size());

  const bool records_use = facts().tracks_idle_time() || facts().tracks_frequency();
  if (records_use && master_of(0).call({"CLIENT", "NO-TOUCH", "ON"}).view().is_error()) {
    warning_before_scan_ =
        "a scan counts as a use of every key, which changes what the server evicts: it lacks or "
        "denies CLIENT NO-TOUCH";
  }
}

std::optional<net::Endpoint> LiveServer::find_healthy_replica(const net::Address& master) {
  for (const net::Endpoint& replica : net::list_replicas(masters_, master)) {
    try {
      SourceNode node{access_, replica};
      if (is_in_step_with_master(node)) return replica;
    } catch (const Error& error) {
      access_.warnings.warn("passing over a replica: " + error.message());
    }
  }
  access_.notes.warn(master.text() + " has no healthy replica, so it is read itself.");
  return std::nullopt;
}

SourceNode& LiveServer::master_of(std::size_t shard) {
  if (!nodes_[shard]) nodes_[shard] = std::make_unique<SourceNode>(access_, shards_[shard].master);
  return *nodes_[shard];
}

void LiveServer::announce_sync() {
  if (has_announced_sync_.exchange(true)) return;
  const std::string who =
      is_cluster() ? "each of " + counted(shards_.size(), "node") : shards_.front().name;
  access_.notes.warn(phrase(
      "A sync makes {} fork, as BGSAVE does: a short pause, and more memory while it takes writes. "
      "{} reads without a fork.",
      who, Remedy{Remedy::via, "scan"}));
}

void LiveServer::do_without_sync(std::size_t shard, const std::string& refusal) {
  if (access_.options.via == Via::sync) {
    throw Error{ErrorKind::system, "the server refused a sync: " + refusal}
        .in_file(shards_[shard].name)
        .with_advice(phrase("allow PSYNC and REPLCONF, or use {}", Remedy{Remedy::via, "scan"}));
  }
  if (has_noted_refusal_.exchange(true)) return;
  access_.notes.warn(shards_[shard].name + " refuses a sync (" + refusal + "), so it is scanned.");
}

void LiveServer::prepare(std::size_t shard) {
  if (access_.options.via == Via::scan || prepared_[shard]) return;
  announce_sync();
  prepared_[shard] = std::make_shared<net::ReplicaLink>(access_.route, shards_[shard].read_from,
                                                        net::ReplicaLink::Wish{});
}

std::shared_ptr<const Input> LiveServer::open(std::size_t shard) {
  prepare(shard);
  if (std::shared_ptr<net::ReplicaLink> link = std::move(prepared_[shard])) {
    const std::optional<std::string> refusal = link->await_answer(access_.stop).refusal;
    if (!refusal) return snapshot_input(std::move(link), shards_[shard].name);
    do_without_sync(shard, *refusal);
  }
  return open_by_scan(shard);
}

std::shared_ptr<const Input> LiveServer::open_by_scan(std::size_t shard) {
  if (!has_announced_scan_.exchange(true)) {
    access_.notes.warn(
        "A scan is no snapshot: each key is read as it is at that moment, and keys that come or go "
        "meanwhile may be missed. Modules' data outside keys, such as search indexes, is not "
        "read.");
    if (warning_before_scan_) access_.warnings.warn(*warning_before_scan_);
  }
  return scan_input(access_, shards_[shard].read_from, shards_[shard].name);
}

void LiveServer::read_again(const KeyNames& keys, KeySink& sink) {
  for (std::size_t shard = 0; shard < shards_.size(); ++shard) {
    for (const auto& [db, names] : keys) {
      std::vector<std::string> own;
      for (const std::string& name : names) {
        if (!is_cluster() || holds_slot(shards_[shard].slots, cluster_slot(name)))
          own.push_back(name);
      }
      if (own.empty()) continue;
      SourceNode& node = master_of(shard);
      // A database that the server lacks holds no keys.
      node.dispatcher().select_on(0, 0);
      if (db != 0 && node.call({"SELECT", std::to_string(db)}).view().is_error()) continue;
      if (db != 0) node.call({"SELECT", "0"});
      KeyFetcher{node, {}}.fetch_all(db, own, sink);
    }
  }
}

}  // namespace rdbkit::jobs
