#include <span>

#include "jobs/audit/eviction_study.hpp"
#include "jobs/source/shards.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/profile/cluster_signs.hpp"
#include "rdbkit/eviction.hpp"

namespace rdbkit::jobs {
namespace {

void add_breakdown(KeyBreakdown& sum, const KeyBreakdown& added) {
  sum.all += added.all;
  for (const auto& [type, tally] : added.by_type) sum.by_type[type] += tally;
  for (const auto& [pattern, tally] : added.by_pattern) sum.by_pattern[pattern] += tally;
}

/// Every shard has tried the same policies.
void add_shard_forecast(EvictionForecast& all, const EvictionForecast& shard) {
  add_breakdown(all.loaded, shard.loaded);
  all.expired_keys += shard.expired_keys;
  all.policies.resize(shard.policies.size());
  for (std::size_t i = 0; i < all.policies.size(); ++i) {
    const PolicyOutcome& added = shard.policies[i];
    PolicyOutcome& sum = all.policies[i];
    sum.policy = added.policy;
    sum.memory_before += added.memory_before;
    sum.memory_after += added.memory_after;
    sum.fits &= added.fits;
    sum.lacks_history |= added.lacks_history;
    add_breakdown(sum.evicted, added.evicted);
  }
}

}  // namespace
}  // namespace rdbkit::jobs

namespace rdbkit {

EvictionForecast forecast_eviction(const Sources& sources, const EvictionOptions& options,
                                   const Context& context) {
  jobs::check_pattern_options(options.patterns);
  return jobs::run_job(
      {jobs::Purpose::reading, sources, options.source, options.target}, context,
      [&](jobs::Job& job) {
        const Settings settings = resolve_settings(job.learn_config(), newest_redis());
        if (settings.maxmemory == 0) {
          throw Error(ErrorKind::usage, "eviction needs a limit")
              .with_advice(phrase("add {}", Remedy{Remedy::setting, "maxmemory=SIZE"}));
        }
        const auto policies = options.compares_policies
                                  ? std::span<const EvictionPolicy>(all_eviction_policies)
                                  : std::span(&settings.maxmemory_policy, 1);
        EvictionForecast all{.maxmemory = settings.maxmemory};
        const auto shards = read_shards(job, jobs::Overlap::whole_sources, [&](jobs::Shard& shard) {
          jobs::EvictionStudy study{shard.facts().sized_for, slot_sizes_in(shard.facts().info),
                                    options.patterns};
          const jobs::KeyAuditor auditor = shard.auditor();
          shard.measure_keys([&](const KeyHeader& header, const ValueShape& value) {
            study.add(auditor.audit(header, value));
          });
          const EvictionForecast own = study.run(policies, shard.facts().now, job);
          shard.await_turn();
          jobs::add_shard_forecast(all, own);
        });
        note_implied_cluster_mode(shards, job);
        all.reading = close_reading(shards, job);
        return all;
      });
}

}  // namespace rdbkit
