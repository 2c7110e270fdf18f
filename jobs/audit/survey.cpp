#include "jobs/audit/survey.hpp"

namespace rdbkit::jobs {

Survey::Survey(const SurveyPlan& plan, UnixMs origin)
    : worst_keys(BigKeyOrder::blocking, plan.worst_keys) {
  if (plan.slots) slots.emplace();
  if (plan.expiry) expiry.emplace(origin, plan.expiry->bucket_ms);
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

Surveyor::Surveyor(const SurveyPlan& plan, KeyAuditor auditor, UnixMs origin, std::size_t shard,
                   Executor* executor)
    : rule_(plan.big_keys), auditor_(std::move(auditor)), shard_(shard), survey_(plan, origin) {
  if (plan.memory_settings) {
    memory_.emplace(auditor_.target(), plan.slot_sizes);
    comparison_.emplace(*plan.memory_settings, plan.slot_sizes);
  }
  if (plan.patterns) prefixes_.emplace(*plan.patterns, executor);
  if (plan.expiry) storms_.emplace(auditor_.target().settings, plan.expiry->stall_above_us, shard);
}

void Surveyor::add(const KeyHeader& header, const ValueShape& value) {
  const AuditedKey key = auditor_.audit(header, value);
  const bool is_big = rule_.holds(key, auditor_);
  const KeyTally tally = KeyTally::of(key, is_big);
  survey_.totals.add(key, tally);
  if (is_big) {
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
      return Prefixes::Facts{tally.bytes, header.deadline.has_value(), is_big};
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
