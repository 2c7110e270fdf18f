#pragma once

#include <string>
#include <string_view>

#include "rdbkit/reading.hpp"

/// How the subcommands say what they have read.
namespace rdbkit::tools {

/// "Redis 7.2.11", or the version that a dump claims if that is no known server's.
std::string describe_writer(const SourceFacts& source);
/// "verified", "disabled", "absent" or, after a salvage, "damaged".
std::string_view describe_checksum(const SourceFacts& source);
/// "dump.rdb" or "3 sources".
std::string describe_sources(const Reading& reading);
/// "Redis 7.2.11", "Redis 7.4.7 in cluster mode", or several such.
std::string describe_targets(const Reading& reading);
/// The time used, or their range if each source has its own.
std::string describe_now(const Reading& reading);
/// "dump.rdb on Redis 7.2.11, as replica at 2026-03-01 12:00:00 UTC"
std::string describe_reading(const Reading& reading);

}  // namespace rdbkit::tools
