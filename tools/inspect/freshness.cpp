#include "tools/inspect/freshness.hpp"

#include <fmt/core.h>

#include <string>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "tools/cli/quantities.hpp"

namespace rdbkit::tools {

void Freshness::declare(Command& command) {
  command.value("--max-age", "DURATION", max_age_ms_, parse_duration_ms,
                "Exit with 1 if a source was saved longer ago than this.");
  command.value("--min-keys", "N", min_keys_, parse_count,
                "Exit with 1 if the sources hold fewer keys, before any filter.");
}

bool Freshness::is_stale_or_empty(const std::vector<ShardFacts>& shards, std::uint64_t keys,
                                  Session& session) const {
  std::vector<std::string> alarms;
  const Moment& chosen = session.options().now;
  const UnixMs now =
      chosen.kind == Moment::Kind::fixed ? chosen.time : session.environment().clock.now();
  for (const ShardFacts& shard : shards) {
    keys += shard.filtered_keys + shard.dropped_expired_keys;
    const auto saved = shard.info.saved_at ? shard.info.saved_at : shard.info.file.modified;
    if (!max_age_ms_ || (saved && *saved >= now - *max_age_ms_)) continue;
    const std::string when = saved ? "at " + readable_time(*saved) : "at an unknown time";
    alarms.push_back(fmt::format("{} is stale: it was saved {}, and --max-age is {}",
                                 printable(shard.info.file.name), when,
                                 readable_duration_ms(*max_age_ms_)));
  }
  if (keys < min_keys_) {
    alarms.push_back(fmt::format("only {} in {}, and --min-keys is {}", counted(keys, "key"),
                                 describe_sources(shards), readable_count(min_keys_)));
  }
  for (const std::string& alarm : alarms) session.console().warn(alarm);
  return !alarms.empty();
}

}  // namespace rdbkit::tools
