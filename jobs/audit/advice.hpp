#pragma once

#include <string>
#include <vector>

#include "jobs/audit/big_key_ranking.hpp"
#include "jobs/audit/expiry_storms.hpp"
#include "jobs/source/shard_facts.hpp"
#include "rdbkit/key_format.hpp"

/// What to do about an audit's findings, given the target's settings. Each message is a paragraph.
namespace rdbkit::jobs {

using Advice = std::vector<Phrase>;

Advice big_key_advice(const BigKeyFindings& findings, const std::vector<ShardFacts>& shards,
                      KeyFormat key_format);
Advice expiry_advice(const ExpiryHazards& hazards, const std::vector<ShardFacts>& shards,
                     KeyFormat key_format);
/// The advice on expiry, followed by that on big keys. A setting that both would name is named
/// once.
Advice combined_advice(BigKeyFindings findings, const ExpiryHazards& hazards,
                       const std::vector<ShardFacts>& shards, KeyFormat key_format);

/// The switches that are on for every shard's target.
LazyFreeSwitches common_switches(const std::vector<ShardFacts>& shards);

}  // namespace rdbkit::jobs
