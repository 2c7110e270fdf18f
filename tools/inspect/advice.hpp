#pragma once

#include <string>
#include <vector>

#include "jobs/audit/big_keys.hpp"
#include "jobs/audit/expiry_storms.hpp"
#include "tools/inspect/shards.hpp"

/// What to do about an audit's findings, given the target's settings. Each string is a paragraph.
namespace rdbkit::tools {

using Advice = std::vector<std::string>;

Advice big_key_advice(const jobs::BigKeyFindings& findings, const std::vector<ShardFacts>& shards,
                      KeyFormat key_format);
Advice expiry_advice(const jobs::ExpiryHazards& hazards, const std::vector<ShardFacts>& shards,
                     KeyFormat key_format);
/// Both, the expiry's first, and nothing twice.
Advice combined_advice(jobs::BigKeyFindings findings, const jobs::ExpiryHazards& hazards,
                       const std::vector<ShardFacts>& shards, KeyFormat key_format);

/// The switches that are on for every shard's target.
LazyFreeSwitches common_switches(const std::vector<ShardFacts>& shards);

}  // namespace rdbkit::tools
