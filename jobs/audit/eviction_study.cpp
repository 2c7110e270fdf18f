#include "jobs/audit/eviction_study.hpp"

namespace rdbkit::jobs {

EvictionStudy::EvictionStudy(const Profile& target, SlotSizes slot_sizes,
                             const PatternOptions& patterns)
    : trial_(target, EvictionTrial::Headroom::none, slot_sizes),
      prefixes_(patterns),
      splitter_(patterns) {}

void EvictionStudy::add(const AuditedKey& key) {
  const auto tally = tally_of(
      {.bytes = key.loaded.allocated_bytes, .has_deadline = key.header.deadline.has_value()});
  trial_.add(key.header, key.loaded);
  prefixes_.add(key.header.name, tally);
  loaded_.loaded.all += tally;
  loaded_.loaded.by_type[key.header.type] += tally;
  loaded_.expired_keys += key.expired ? 1 : 0;
}

EvictionForecast EvictionStudy::run(std::span<const EvictionPolicy> policies, UnixMs now,
                                    const Job& job) {
  PrefixTree tree = prefixes_.tree();
  tree.generalise();
  EvictionForecast forecast = loaded_;
  for (const PatternTotal& row : tree.rows()) forecast.loaded.by_pattern[row.pattern] += row.tally;
  for (const EvictionPolicy policy : policies) {
    KeyBreakdown evicted;
    const EvictionOutcome outcome =
        trial_.run(policy, now, job.options().seed, [&](const EvictionVictim& victim) {
          job.progress().throw_if_cancelled();
          const auto tally =
              tally_of({.bytes = victim.allocated_bytes, .has_deadline = victim.has_deadline});
          evicted.all += tally;
          evicted.by_type[victim.type] += tally;
          evicted.by_pattern[tree.pattern_of(victim.name, splitter_)] += tally;
        });
    for (const auto& [pattern, tally] : evicted.by_pattern)
      forecast.loaded.by_pattern.try_emplace(pattern);
    forecast.policies.push_back({.policy = std::string{name_of(policy)},
                                 .memory_before = outcome.memory_before,
                                 .memory_after = outcome.memory_after,
                                 .fits = outcome.fits(),
                                 .lacks_history = outcome.lacks_history,
                                 .evicted = std::move(evicted)});
  }
  return forecast;
}

}  // namespace rdbkit::jobs
