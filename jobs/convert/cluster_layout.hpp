#pragma once

#include <cstdint>
#include <filesystem>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/base/cluster_slot.hpp"

namespace rdbkit::jobs {

/// One master of a cluster.
struct ClusterMaster {
  /// Both empty unless they come from a node list. The id is 40 hexadecimal digits.
  std::string node_id;
  std::string address;
  std::vector<SlotRange> slots;
};

/// The ranges that `redis-cli --cluster create` gives to `count` masters.
std::vector<ClusterMaster> equal_masters(std::uint32_t count);

/// The masters in nodes.conf or in the output of CLUSTER NODES, ordered by their first slot.
/// Slots in migration stay with their owner. Throws a usage Error that names the line.
std::vector<ClusterMaster> parse_node_list(std::string_view text);
std::vector<ClusterMaster> read_node_list(const std::filesystem::path& path,
                                          const std::stop_token& stop);

}  // namespace rdbkit::jobs
