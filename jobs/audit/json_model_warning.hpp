#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "jobs/source/job.hpp"
#include "jobs/source/shard_facts.hpp"
#include "libcore/modules/registry.hpp"

namespace rdbkit::jobs {

/// Warns if JSON documents were sized for a Redis, whose module the model was not measured on.
/// `by_module` is a map with the name of each module type that was seen.
void warn_of_borrowed_json_model(const auto& by_module, const std::vector<ShardFacts>& shards,
                                 const Job& job) {
  const auto is_redis = [](const ShardFacts& shard) {
    return shard.target.server.family == Family::redis;
  };
  if (!by_module.contains(std::string{modules::json_type_name})) return;
  if (std::ranges::none_of(shards, is_redis)) return;
  job.diagnostics().warn(
      "the memory and blocking time of JSON documents are those of valkey-json; RedisJSON's were "
      "not measured");
}

}  // namespace rdbkit::jobs
