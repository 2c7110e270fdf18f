#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "libcore/base/cluster_slot.hpp"

namespace rdbkit::aof {

/// If `name` is what a cluster backup or a split calls a shard, perhaps with the ending of a
/// compression: the part that tells it from the other shards, which is a node's id or its slots.
std::optional<std::string> shard_named_by(std::string_view name);

/// The slots that a file of a split has by its name.
std::optional<SlotRange> slots_named_by(std::string_view name);

}  // namespace rdbkit::aof
