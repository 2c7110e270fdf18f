#pragma once

#include <vector>

#include "rdb/audit/survey.hpp"
#include "tools/inspect/shards.hpp"

/// What the subcommands that sum over keys have in common.
namespace rdbkit::tools {

/// --effort-above and --size-above.
void declare_big_key_options(Command& command, rdb::BigKeyRule& rule);
/// --separator and --depth.
void declare_pattern_options(Command& command, rdb::PatternOptions& patterns);

struct Surveyed {
  std::vector<ShardFacts> shards;
  rdb::Survey survey;
};

/// Reads every source, and ends the progress line.
Surveyed survey_sources(Session& session, const rdb::SurveyPlan& plan);

}  // namespace rdbkit::tools
