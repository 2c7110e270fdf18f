#pragma once

#include <vector>

#include "libcore/base/cluster_slot.hpp"
#include "net/dispatcher.hpp"

/// Which servers hold the data behind a URL.
namespace rdbkit::net {

struct ShardNodes {
  Endpoint master;
  /// Empty unless it is part of a cluster.
  std::vector<SlotRange> slots;
};

/// The one server, or a cluster's masters that own slots, in the order of their first slots.
std::vector<ShardNodes> list_shards(const Dispatcher& dispatcher);

/// The replicas of a master that it or its cluster knows of, whether or not they are healthy.
std::vector<Endpoint> list_replicas(Dispatcher& dispatcher, const Address& master);

/// Whether a master of the cluster is giving a slot to another.
bool is_moving_slots(Dispatcher& dispatcher);

}  // namespace rdbkit::net
