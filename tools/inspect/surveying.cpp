#include "tools/inspect/surveying.hpp"

#include "libcore/profile/cluster_signs.hpp"
#include "tools/cli/quantities.hpp"

namespace rdbkit::tools {
namespace {

constexpr std::uint64_t deepest_pattern = 32;

std::size_t parse_pattern_depth(std::string_view text) {
  const std::uint64_t depth = parse_count(text);
  if (depth >= 1 && depth <= deepest_pattern) return depth;
  throw Error(ErrorKind::usage, "it must be from 1 to " + std::to_string(deepest_pattern));
}

jobs::SurveyPlan plan_for(const SourceInfo& source, jobs::SurveyPlan plan) {
  if (plan.memory_settings) {
    plan.memory_settings = with_implied_cluster_mode(*plan.memory_settings, source);
  }
  plan.slot_sizes = slot_sizes_in(source);
  return plan;
}

}  // namespace

void declare_big_key_options(Command& command, jobs::BigKeyRule& rule) {
  command.value("--effort-above", "N", rule.effort_above, parse_count,
                "A key is big if its free effort, as saved or after loading, is above this. "
                "Default: 64, above which servers can free it in the background.");
  command.value("--size-above", "SIZE", rule.size_above, parse_size,
                "A key is also big if its memory is above this. Default: 1MiB.");
}

void declare_pattern_options(Command& command, jobs::PatternOptions& patterns) {
  const auto add_separator = [&patterns, is_first = true](const std::string& text) mutable {
    if (text.empty() || text.find('*') != std::string::npos) {
      throw Error(ErrorKind::usage, "it can neither be empty nor hold a *");
    }
    if (std::exchange(is_first, false)) patterns.separators.clear();
    patterns.separators.push_back(text);
  };
  command
      .option("--separator", "TEXT",
              "What divides keys into segments. Repeatable. Default: a colon.", add_separator)
      .repeatable();
  command.value("--depth", "N", patterns.depth, parse_pattern_depth,
                "Keep this many segments of each key. Default: 8.");
}

Surveyed survey_sources(Session& session, const jobs::SurveyPlan& plan) {
  std::optional<jobs::Survey> survey;
  auto shards = read_shards(session, [&](Shard& shard) {
    jobs::Surveyor surveyor(plan_for(shard.facts().info, plan), shard.auditor(), shard.common_now(),
                            shard.index(), &session.executor());
    shard.measure_keys(
        [&](const KeyHeader& header, const ValueShape& value) { surveyor.add(header, value); });
    jobs::Survey own = std::move(surveyor).finish();
    shard.await_turn();
    if (survey) return survey->merge(std::move(own));
    survey = std::move(own);
  });
  session.console().end_progress();
  if (plan.memory_settings) note_implied_cluster_mode(shards, session);
  survey.value().prefixes.generalise();
  return {std::move(shards), std::move(survey.value())};
}

}  // namespace rdbkit::tools
