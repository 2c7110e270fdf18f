#pragma once

#include <vector>

#include "jobs/audit/survey.hpp"
#include "tools/inspect/shards.hpp"

/// What the subcommands that sum over keys have in common.
namespace rdbkit::tools {

/// --effort-above and --size-above.
void declare_big_key_options(Command& command, jobs::BigKeyRule& rule);
/// --separator and --depth.
void declare_pattern_options(Command& command, jobs::PatternOptions& patterns);

struct Surveyed {
  std::vector<ShardFacts> shards;
  jobs::Survey survey;
};

/// Reads every source, and ends the progress line.
Surveyed survey_sources(Session& session, const jobs::SurveyPlan& plan);

}  // namespace rdbkit::tools
