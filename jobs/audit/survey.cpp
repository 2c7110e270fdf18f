#include "jobs/audit/survey.hpp"
#include "libcore/profile/cluster_signs.hpp"

namespace rdbkit::jobs {

Survey::Survey(const AuditOptions& options, UnixMs origin)
    : worst_keys(BigKeyOrder::blocking, options.top) {
  if (options.counts_slots) slots.emplace();
  if (options.expiry) expiry.emplace(origin, options.expiry->bucket_ms);
}

void Survey::merge(Survey other) {
  totals.merge(other.totals);
  shard_sizes.insert(shard_sizes.end(), other.shard_sizes.begin(), other.shard_sizes.end());
  for (std::size_t i = 0; i < memory_by_server.size(); ++i) {
    other.memory_by_server.at(i).growth += memory_by_server[i].growth;
  }
  memory_by_server = std::move(other.memory_by_server);
  findings.merge(other.findings);
  worst_keys.merge(std::move(other.worst_keys));
  if (slots && other.slots) slots->merge(*other.slots);
  prefixes.merge(other.prefixes);
  if (expiry && other.expiry) expiry->merge(*other.expiry);
  hazards.merge(std::move(other.hazards));
}

std::uint64_t Survey::used_memory() const {
  std::uint64_t sum = 0;
  for (const ShardSize& shard : shard_sizes) sum += shard.used_memory;
  return sum;
}

Surveyor::Surveyor(const AuditOptions& options, const Shard& shard, Executor& executor)
    : rule_(options.big_key_rule),
      auditor_(shard.auditor()),
      shard_(shard.index()),
      survey_(options, shard.common_now()) {
  if (options.estimates_memory) {
    const SourceInfo& source = shard.facts().info;
    memory_.emplace(auditor_.target(), slot_sizes_in(source));
    comparison_.emplace(with_implied_cluster_mode(options.target.config, source),
                        slot_sizes_in(source));
  }
  if (options.patterns) prefixes_.emplace(*options.patterns, executor);
  if (options.expiry)
    storms_.emplace(auditor_.target().settings, options.expiry->stall_above_us, shard_);
}

void Surveyor::add(const KeyHeader& header, const ValueShape& value) {
  const AuditedKey key = auditor_.audit(header, value);
  const TalliedKey tallied{.bytes = key.loaded.size_in_bytes,
                           .has_deadline = header.deadline.has_value(),
                           .is_big = is_big(rule_, key, auditor_)};
  survey_.totals.add(key, tally_of(tallied));
  if (tallied.is_big) {
    const KeyFigures figures = auditor_.figures(key);
    survey_.findings.add(header.name, figures, rule_);
    survey_.worst_keys.offer(header.name, figures, shard_);
  }
  if (memory_) {
    memory_->add({header.db, header.name, key.loaded.allocated_bytes, header.deadline.has_value()});
  }
  if (comparison_) comparison_->add(header, value);
  if (survey_.slots) survey_.slots->add(key);
  if (prefixes_) {
    prefixes_->keys.add(header.name, [&] {
      return TalliedKey{tallied.bytes, tallied.has_deadline, tallied.is_big};
    });
  }
  if (survey_.expiry) survey_.expiry->add(key);
  if (storms_) storms_->add(key, auditor_);
}

Survey Surveyor::finish() && {
  survey_.shard_sizes.push_back({survey_.totals.all(), memory_ ? memory_->growth() : 0});
  if (comparison_) survey_.memory_by_server = comparison_->rows();
  if (prefixes_) {
    prefixes_->keys.finish();
    survey_.prefixes = prefixes_->counter.tree();
  }
  if (storms_) survey_.hazards = std::move(*storms_).finish();
  return std::move(survey_);
}

}  // namespace rdbkit::jobs
