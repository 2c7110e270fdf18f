#include "rdbkit/audit.hpp"

#include <optional>
#include <queue>
#include <utility>

#include "jobs/audit/advice.hpp"
#include "jobs/audit/json_model_warning.hpp"
#include "jobs/audit/recorded_memory.hpp"
#include "jobs/audit/survey.hpp"
#include "jobs/source/shards.hpp"
#include "libcore/profile/server_name.hpp"

namespace rdbkit::jobs {
namespace {

MemoryEstimate memory_estimate(const Survey& survey, const std::vector<ShardFacts>& shards) {
  MemoryEstimate memory{.used_memory = survey.used_memory(),
                        .saved_used_memory = saved_used_memory(shards),
                        .explanation = explain_saved_used_memory(shards, survey.used_memory())};
  for (const auto& [server, growth] : survey.memory_by_server) {
    memory.by_server.push_back({name_of(server), growth});
  }
  for (std::size_t i = 0; i < shards.size(); ++i) {
    memory.by_source.push_back(
        {survey.shard_sizes.at(i).used_memory, saved_used_memory({&shards[i], 1})});
  }
  return memory;
}

/// The `limit` heaviest nodes, each after its parent.
std::vector<PrefixTotal> largest_prefixes(const PrefixNode& root, std::size_t limit) {
  struct Candidate {
    const PrefixNode* node;
    std::string_view label;
    std::size_t parent;
    bool operator<(const Candidate& other) const {
      return node->tally.bytes < other.node->tally.bytes;
    }
  };
  std::priority_queue<Candidate> candidates;
  std::vector<PrefixTotal> kept;
  for (candidates.push({&root, "", 0}); !candidates.empty() && kept.size() < limit;) {
    const Candidate next = candidates.top();
    candidates.pop();
    for (const auto& [label, child] : next.node->children) {
      candidates.push({&child, label, kept.size()});
    }
    kept.push_back(
        {std::string{next.label}, next.parent, next.node->tally, next.node->shortfall.bytes});
  }
  return kept;
}

ExpiryForecast expiry_forecast(const Survey& survey, const std::vector<ShardFacts>& shards,
                               KeyFormat key_format) {
  const ExpiryHistogram& histogram = survey.expiry.value();
  return {.origin = histogram.origin(),
          .expired = histogram.expired(),
          .without_ttl = histogram.without_ttl(),
          .buckets = histogram.buckets(),
          .is_lazy = common_switches(shards).expire,
          .storms = survey.hazards.storms,
          .storm_count = survey.hazards.storm_count,
          .stalls = survey.hazards.stalls.sorted(),
          .stall_count = survey.hazards.stall_count,
          .advice = expiry_advice(survey.hazards, shards, key_format)};
}

Audit audit_from(Survey survey, const std::vector<ShardFacts>& shards, const AuditOptions& options,
                 const Job& job) {
  warn_of_borrowed_json_model(survey.totals.modules(), shards, job);
  Audit audit{
      .reading = close_reading(shards, job),
      .all = survey.totals.all(),
      .expired = survey.totals.expired(),
      .lazy_free_keys = survey.totals.lazy_free_keys(),
      .by_database = survey.totals.rows(),
      .by_module = survey.totals.modules(),
      .advice = combined_advice(survey.findings, survey.hazards, shards, options.key_format),
      .worst_keys = survey.worst_keys.sorted()};
  for (const Survey::ShardSize& size : survey.shard_sizes) audit.by_source.push_back(size.tally);
  if (options.estimates_memory) audit.memory = memory_estimate(survey, shards);
  if (survey.slots) audit.slots = survey.slots->rows();
  if (options.patterns) {
    survey.prefixes.generalise();
    audit.patterns = survey.prefixes.rows();
    audit.prefixes = largest_prefixes(survey.prefixes.root(), options.prefix_nodes);
  }
  if (options.expiry) audit.expiry = expiry_forecast(survey, shards, options.key_format);
  return audit;
}

}  // namespace
}  // namespace rdbkit::jobs

namespace rdbkit {

Audit audit(const Sources& sources, const AuditOptions& options, const Context& context) {
  if (options.patterns) jobs::check_pattern_options(*options.patterns);
  if (options.expiry && options.expiry->bucket_ms.value_or(1) <= 0) {
    throw Error{ErrorKind::usage, "a bucket of the expiry histogram must be at least 1 ms wide"};
  }
  return jobs::run_job(
      {jobs::Purpose::reading, sources, options.source, options.target}, context,
      [&](jobs::Job& job) {
        // The caller cannot know that one source holds several shards.
        AuditOptions wanted = options;
        wanted.counts_slots |= job.count_shards() > sources.size();
        std::optional<jobs::Survey> all;
        const auto shards = read_shards(job, jobs::Overlap::whole_sources, [&](jobs::Shard& shard) {
          jobs::Surveyor surveyor{wanted, shard, job.executor()};
          shard.measure_keys([&](const KeyHeader& header, const ValueShape& value) {
            surveyor.add(header, value);
          });
          jobs::Survey own = std::move(surveyor).finish();
          shard.await_turn();
          if (all) return all->merge(std::move(own));
          all = std::move(own);
        });
        if (options.estimates_memory) note_implied_cluster_mode(shards, job);
        return jobs::audit_from(std::move(all.value()), shards, options, job);
      });
}

}  // namespace rdbkit
