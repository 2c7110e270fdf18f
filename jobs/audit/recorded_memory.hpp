#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "jobs/source/shard_facts.hpp"

/// The used_memory that a server recorded in its dump, beside our estimate.
namespace rdbkit::jobs {

/// The sum of the shards' `used-mem`. Empty if one has none, or is a log, whose base is older than
/// its data.
std::optional<std::uint64_t> saved_used_memory(std::span<const ShardFacts> shards);

/// How far that is from the estimated `growth` of empty servers, and the likely causes. Empty if
/// the two are close, or cannot be compared because the estimate is for another server or for only
/// some of the keys.
Phrase explain_saved_used_memory(std::span<const ShardFacts> shards, std::uint64_t growth);

}  // namespace rdbkit::jobs
