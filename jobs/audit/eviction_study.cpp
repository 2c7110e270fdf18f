#include "jobs/audit/eviction_study.hpp"

namespace rdbkit::jobs {

void KeyBreakdown::merge(const KeyBreakdown& other) {
  all += other.all;
  for (const auto& [type, tally] : other.by_type) by_type[type] += tally;
  for (const auto& [pattern, tally] : other.by_pattern) by_pattern[pattern] += tally;
}

void EvictionFindings::merge(const EvictionFindings& other) {
  loaded.merge(other.loaded);
  expired_keys += other.expired_keys;
  policies.resize(other.policies.size());
  for (std::size_t i = 0; i < policies.size(); ++i) {
    const Policy& added = other.policies[i];
    Policy& sum = policies[i];
    sum.policy = added.policy;
    sum.memory_before += added.memory_before;
    sum.memory_after += added.memory_after;
    sum.fits &= added.fits;
    sum.lacks_history |= added.lacks_history;
    sum.evicted.merge(added.evicted);
  }
}

EvictionStudy::EvictionStudy(const Profile& target, SlotSizes slot_sizes,
                             const PatternOptions& patterns)
    : trial_(target, EvictionTrial::Headroom::none, slot_sizes),
      prefixes_(patterns),
      splitter_(patterns) {}

void EvictionStudy::add(const AuditedKey& key) {
  const auto tally =
      KeyTally::of(key.loaded.allocated_bytes, key.header.deadline.has_value(), false);
  trial_.add(key.header, key.loaded);
  prefixes_.add(key.header.name, tally);
  findings_.loaded.all += tally;
  findings_.loaded.by_type[key.header.type] += tally;
  findings_.expired_keys += key.expired ? 1 : 0;
}

EvictionFindings EvictionStudy::run(std::span<const EvictionPolicy> policies, UnixMs now,
                                    std::uint64_t seed) {
  PrefixTree tree = prefixes_.tree();
  tree.generalise();
  EvictionFindings findings = findings_;
  for (const PatternRow& row : tree.rows()) findings.loaded.by_pattern[row.pattern] += row.tally;
  for (const EvictionPolicy policy : policies) {
    KeyBreakdown evicted;
    const EvictionOutcome outcome =
        trial_.run(policy, now, seed, [&](const EvictionVictim& victim) {
          const auto tally = KeyTally::of(victim.allocated_bytes, victim.has_deadline, false);
          evicted.all += tally;
          evicted.by_type[victim.type] += tally;
          evicted.by_pattern[tree.pattern_of(victim.name, splitter_)] += tally;
        });
    for (const auto& [pattern, tally] : evicted.by_pattern)
      findings.loaded.by_pattern.try_emplace(pattern);
    findings.policies.push_back({policy, outcome.memory_before, outcome.memory_after,
                                 outcome.fits(), outcome.lacks_history, std::move(evicted)});
  }
  return findings;
}

}  // namespace rdbkit::jobs
