#include "jobs/live/live_server.hpp"

#include <algorithm>
#include <utility>

#include "jobs/live/live_inputs.hpp"
#include "jobs/live/type_commands.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/flow/key_filter.hpp"
#include "net/info_text.hpp"
#include "net/key_scanner.hpp"
#include "net/topology.hpp"

namespace rdbkit::jobs {
namespace {

/// Behind NAT, the address that a master announces may be that of another master's replica.
bool is_in_step_with(const NodeFacts& master, SourceNode& replica) {
  const std::string& info = replica.facts().info;
  if (const auto link = net::info_field(info, "master_link_status")) {
    return link == "up" &&
           net::info_field(info, "master_replid") == net::info_field(master.info, "master_replid");
  }
  const net::KeptReply role = replica.call({"ROLE"});
  const std::vector<net::ReplyView> parts = role.view().items();
  return parts.size() > 3 && parts[3].text() == "connected";
}

bool lacks_database(SourceNode& node, std::uint32_t db) {
  const net::KeptReply reply = net::try_select(node.dispatcher(), 0, db);
  const std::string_view text = reply.view().text();
  if (!reply.view().is_error()) return false;
  if (text.ends_with("out of range") || text.ends_with("in cluster mode")) return true;
  throw node.refusal(reply.view(), "database " + std::to_string(db));
}

}  // namespace

LiveServer::LiveServer(LiveAccess access)
    : access_(std::move(access)),
      masters_({.route = access_.route, .stop = access_.stop}, system_clock()) {
  for (net::ShardNodes& nodes : net::list_shards(masters_)) {
    const auto replica =
        access_.options.prefers_replica ? find_healthy_replica(nodes.master) : std::nullopt;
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

std::optional<net::Endpoint> LiveServer::find_healthy_replica(const net::Endpoint& master) {
  const SourceNode master_node{access_, master};
  for (const net::Endpoint& replica : net::list_replicas(masters_, master.address)) {
    try {
      SourceNode node{access_, replica};
      if (is_in_step_with(master_node.facts(), node)) return replica;
    } catch (const Error& error) {
      access_.warnings.warn("passing over a replica: " + error.message());
    }
  }
  access_.notes.warn(master.address.text() + " has no healthy replica, so it is read itself.");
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
        "A scan is no snapshot: keys are read at different moments, and those that come or go "
        "meanwhile may be missed. Modules' data outside keys, such as search indexes, is not "
        "read.");
    if (warning_before_scan_) access_.warnings.warn(*warning_before_scan_);
  }
  return scan_input(access_, shards_[shard].read_from, shards_[shard].name);
}

void LiveServer::read_again(const KeyNames& keys, KeySink& sink) {
  visit_holders(keys,
                [&sink](SourceNode& node, std::uint32_t db, std::span<const std::string> names) {
                  KeyFetcher{node, {}}.fetch_all(db, names, sink);
                });
}

std::set<std::string> LiveServer::find_selected(const KeyNames& keys) {
  std::set<std::string> found;
  visit_holders(keys, [&](SourceNode& node, std::uint32_t db, std::span<const std::string> names) {
    net::Calls calls = node.calls_in(db);
    for (const std::string& name : names) calls.add({"TYPE", name});
    auto name = names.begin();
    for (const net::KeptReply& reply : calls.finish()) {
      if (reply.view().is_error()) throw node.refusal(reply.view(), "TYPE").in_key(*name);
      const std::optional<ValueType> type = type_in(reply.view().text());
      if (type && selects_type(access_.selection, *type)) found.insert(*name);
      ++name;
    }
  });
  return found;
}

std::optional<std::string> LiveServer::find_doubt() {
  if (net::info_field(facts().info, "master_link_status") == "down") {
    return "the source is a replica that has lost its master, so it may lack keys";
  }
  std::uint32_t unowned = is_cluster() ? cluster_slot_count : 0;
  for (const Shard& shard : shards_) {
    for (const SlotRange& range : shard.slots) unowned -= range.last - range.first + 1;
  }
  if (unowned != 0) return "no master of the source owns " + counted(unowned, "slot");
  if (!net::is_moving_slots(masters_)) return std::nullopt;
  return "the source is moving a slot, whose keys may be missed or read twice, since each shard is "
         "read at another moment";
}

void LiveServer::check_is_whole() {
  std::optional<std::string> doubt = find_doubt();
  if (has_announced_scan_ && access_.selection.databases.empty() &&
      !net::list_databases(master_of(0).dispatcher(), 0)) {
    doubt = "the source denies INFO and SELECT, so only its database 0 is known";
  }
  if (!doubt) return;
  throw Error{ErrorKind::system,
              *doubt + ", and no key is removed from the target on such grounds"};
}

void LiveServer::visit_holders(const KeyNames& keys, const Visit& visit) {
  readers_.resize(shards_.size());
  for (std::size_t shard = 0; shard < shards_.size(); ++shard) {
    std::unique_ptr<SourceNode>& node = readers_[shard];
    for (const auto& [db, names] : keys) {
      std::vector<std::string> own;
      for (const std::string& name : names) {
        if (!is_cluster() || holds_slot(shards_[shard].slots, cluster_slot(name)))
          own.push_back(name);
      }
      if (own.empty()) continue;
      if (!node) node = std::make_unique<SourceNode>(access_, shards_[shard].read_from);
      if (lacks_database(*node, db)) continue;
      visit(*node, db, own);
    }
  }
}

}  // namespace rdbkit::jobs
