#include "net/topology.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include "libcore/base/text.hpp"
#include "net/info_text.hpp"

namespace rdbkit::net {
namespace {

/// INFO has a line for each, such as "slave0:ip=10.0.0.2,port=6379,state=online,offset=14,lag=0".
std::vector<Endpoint> replicas_in_info(std::string_view info, const Address& master) {
  std::vector<Endpoint> replicas;
  for (unsigned i = 0; auto line = info_field(info, "slave" + std::to_string(i)); ++i) {
    const auto port = static_cast<std::uint16_t>(number_after(*line, ",port="));
    if (port == 0 || line->find(",state=online") == std::string_view::npos) continue;
    take_until(*line, '=');
    replicas.push_back(
        {{std::string{take_until(*line, ',')}, port}, "the master " + master.text()});
  }
  return replicas;
}

}  // namespace

std::vector<ShardNodes> list_shards(const Dispatcher& dispatcher) {
  if (!dispatcher.is_cluster()) return {{dispatcher.endpoint_of(0), {}}};
  std::vector<ShardNodes> shards;
  for (std::size_t master = 0; master < dispatcher.master_count(); ++master) {
    std::vector<SlotRange> slots = dispatcher.slots_of(master);
    if (!slots.empty()) shards.push_back({dispatcher.endpoint_of(master), std::move(slots)});
  }
  std::ranges::sort(shards, {}, [](const ShardNodes& shard) { return shard.slots.front().first; });
  return shards;
}

std::vector<Endpoint> list_replicas(Dispatcher& dispatcher, const Address& master) {
  if (!dispatcher.is_cluster()) {
    return replicas_in_info(dispatcher.call(0, {"INFO", "replication"}).view().text(), master);
  }
  const KeptReply slots = dispatcher.call(0, {"CLUSTER", "SLOTS"});
  for (const OwnedSlots& range : parse_slot_map(slots.view(), dispatcher.address_of(0))) {
    if (range.master != master) continue;
    std::vector<Endpoint> replicas;
    replicas.reserve(range.replicas.size());
    for (const Address& replica : range.replicas) replicas.push_back(dispatcher.announced(replica));
    return replicas;
  }
  return {};
}

bool is_moving_slots(Dispatcher& dispatcher) {
  for (std::size_t master = 0; dispatcher.is_cluster() && master < dispatcher.master_count();
       ++master) {
    const KeptReply nodes = dispatcher.call(master, {"CLUSTER", "NODES"});
    if (!parse_moving_slots(nodes.view().text()).empty()) return true;
  }
  return false;
}

}  // namespace rdbkit::net
