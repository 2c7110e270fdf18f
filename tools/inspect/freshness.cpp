#include "tools/inspect/freshness.hpp"

#include <fmt/core.h>

#include <string>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "tools/cli/quantities.hpp"
#include "tools/inspect/reading_text.hpp"

namespace rdbkit::tools {

void Freshness::declare(Command& command) {
  command.value("--max-age", "DURATION", max_age_ms_, parse_duration_ms,
                "Exit with 1 if a source was saved longer ago than this.");
  command.value("--min-keys", "N", min_keys_, parse_count,
                "Exit with 1 if the sources hold fewer keys, before any filter.");
}

bool Freshness::is_stale_or_empty(const Reading& reading, std::uint64_t keys,
                                  Invocation& invocation) const {
  std::vector<std::string> alarms;
  const Moment& chosen = invocation.shared().target.now;
  const UnixMs now =
      chosen.kind == Moment::Kind::fixed ? chosen.time : invocation.environment().clock.now();
  for (const SourceFacts& source : reading.sources) {
    keys += source.filtered_keys + source.dropped_expired_keys;
    const auto saved = source.saved_at ? source.saved_at : source.modified;
    if (!max_age_ms_ || (saved && *saved >= now - *max_age_ms_)) continue;
    const std::string when = saved ? "at " + readable_time(*saved) : "at an unknown time";
    alarms.push_back(fmt::format("{} is stale: it was saved {}, and --max-age is {}",
                                 printable(source.name), when, readable_duration_ms(*max_age_ms_)));
  }
  if (keys < min_keys_) {
    alarms.push_back(fmt::format("only {} in {}, and --min-keys is {}", counted(keys, "key"),
                                 describe_sources(reading), readable_count(min_keys_)));
  }
  for (const std::string& alarm : alarms) invocation.console().warn(alarm);
  return !alarms.empty();
}

}  // namespace rdbkit::tools
