#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "rdb/convert/slot_census.hpp"

namespace rdbkit::rdb {

/// One master of a cluster.
struct Shard {
  /// Both empty unless they come from a node list. The id is 40 hexadecimal digits.
  std::string node_id;
  std::string address;
  std::vector<SlotRange> slots;
};

/// The ranges that `redis-cli --cluster create` gives to `count` masters.
std::vector<Shard> equal_shards(std::uint32_t count);

/// The masters in nodes.conf or in the output of CLUSTER NODES, ordered by their first slot.
/// Slots in migration stay with their owner. Throws a usage Error that names the line.
std::vector<Shard> parse_node_list(std::string_view text);
std::vector<Shard> read_node_list(const std::filesystem::path& path);

}  // namespace rdbkit::rdb
