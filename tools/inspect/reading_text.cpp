#include "tools/inspect/reading_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "tools/cli/shared_options.hpp"

namespace rdbkit::tools {

std::string describe_writer(const SourceFacts& source) {
  if (source.writer) return source.writer->title;
  return source.claimed_version ? "version " + quote(*source.claimed_version) : "unknown";
}

std::string_view describe_checksum(const SourceFacts& source) {
  switch (source.checksum) {
    case SourceFacts::Checksum::verified: return "verified";
    case SourceFacts::Checksum::damaged: return "damaged";
    case SourceFacts::Checksum::disabled: return "disabled";
    case SourceFacts::Checksum::absent: break;
  }
  return "absent";
}

std::string describe_sources(const Reading& reading) {
  return reading.sources.size() == 1 ? printable(reading.sources.front().name)
                                     : counted(reading.sources.size(), "source");
}

std::string describe_targets(const Reading& reading) {
  std::set<std::string> titles;
  for (const SourceFacts& source : reading.sources) {
    titles.insert(source.target.title + (source.is_sized_for_cluster ? " in cluster mode" : ""));
  }
  return fmt::format("{}", fmt::join(titles, " and "));
}

std::string describe_now(const Reading& reading) {
  const auto [first, last] = std::ranges::minmax_element(reading.sources, {}, &SourceFacts::now);
  if (first->now == last->now) return readable_time(first->now);
  return fmt::format("each source's own time, {} to {}", readable_time(first->now),
                     readable_time(last->now));
}

std::string describe_reading(const Reading& reading) {
  return fmt::format("{} on {}, as {} at {}", describe_sources(reading), describe_targets(reading),
                     role_word(reading.role), describe_now(reading));
}

}  // namespace rdbkit::tools
