#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace rdbkit::aof {

/// If `name` is what a cluster backup or a split calls a shard, perhaps with the ending of a
/// compression: the part that tells it from the other shards, which is a node's id or its slots.
std::optional<std::string> shard_named_by(std::string_view name);

}  // namespace rdbkit::aof
