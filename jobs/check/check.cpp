#include "rdbkit/check.hpp"

#include <string>
#include <vector>

#include "jobs/check/source_check.hpp"
#include "jobs/source/turns.hpp"

namespace rdbkit::jobs {
namespace {

static_assert(SourceVerdict::problems_per_kind == rdb::Findings::kept_per_problem);

SourceVerdict verdict_on(const CheckedSource& source) {
  const auto& [findings, keys, modules, indexes] = source.result;
  SourceVerdict verdict{.name = source.name,
                        .was_opened = source.facts.has_value(),
                        .was_read_whole = source.was_read_whole,
                        .fatal = findings.count(Severity::fatal),
                        .unjudged = findings.count(Severity::unjudged),
                        .warnings = findings.count(Severity::warning),
                        .keys = keys,
                        .commands = source.commands,
                        .modules_needed = {modules.begin(), modules.end()},
                        .search_indexes = {indexes.names.begin(), indexes.names.end()}};
  for (const rdb::Finding& finding : findings.kept()) {
    verdict.problems.push_back(
        {finding.severity, std::string{finding.problem}, finding.error, finding.db});
  }
  return verdict;
}

/// A source that could not be opened has no time of its own, so it must not be asked for one.
ShardFacts facts_of(const CheckedSource& source, const Job& job) {
  if (source.facts) return *source.facts;
  ShardFacts facts{{.file = {.name = source.name}, .saved_at = job.now()}, job};
  facts.info.saved_at.reset();
  return facts;
}

}  // namespace
}  // namespace rdbkit::jobs

namespace rdbkit {

CheckResult check(const Sources& sources, const ReadingOptions& options, const Context& context) {
  return jobs::run_job({jobs::Purpose::reading, sources, options.source, options.target}, context,
                       [&](jobs::Job& job) {
                         CheckResult result;
                         std::vector<jobs::ShardFacts> shards;
                         take_turns(job, jobs::Pace::side_by_side, [&](jobs::Turn& turn) {
                           const jobs::CheckedSource checked = check_source(turn.index(), job);
                           turn.await();
                           if (checked.facts) job.note_borrowed_row(checked.facts->writer);
                           result.verdicts.push_back(jobs::verdict_on(checked));
                           shards.push_back(jobs::facts_of(checked, job));
                         });
                         result.reading = close_reading(shards, job);
                         return result;
                       });
}

}  // namespace rdbkit
