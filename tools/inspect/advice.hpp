#pragma once

#include <string>
#include <vector>

#include "rdb/audit/big_keys.hpp"
#include "rdb/audit/expiry_storms.hpp"
#include "tools/inspect/shards.hpp"

/// What to do about an audit's findings, given the target's settings. Each string is a paragraph.
namespace rdbkit::tools {

using Advice = std::vector<std::string>;

Advice big_key_advice(const rdb::BigKeyFindings& findings, const std::vector<ShardFacts>& shards,
                      KeyFormat key_format);
Advice expiry_advice(const rdb::ExpiryHazards& hazards, const std::vector<ShardFacts>& shards,
                     KeyFormat key_format);
/// Both, the expiry's first, and nothing twice.
Advice combined_advice(rdb::BigKeyFindings findings, const rdb::ExpiryHazards& hazards,
                       const std::vector<ShardFacts>& shards, KeyFormat key_format);

/// The switches that are on for every shard's target.
LazyFreeSwitches common_switches(const std::vector<ShardFacts>& shards);

}  // namespace rdbkit::tools
