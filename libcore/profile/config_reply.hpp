#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rdbkit {

struct ReportedSetting {
  /// In lower case and in its current spelling.
  std::string name;
  std::string value;
  std::size_t line = 0;
};

/// The settings in a saved reply to CONFIG GET, in any form that redis-cli prints: raw, numbered,
/// a RESP3 map, CSV or JSON. Empty if the text is in none of these, and so may be a redis.conf.
/// Throws a usage Error that names the line, and never quotes a value, which may be a password.
std::optional<std::vector<ReportedSetting>> parse_config_reply(std::string_view text);

}  // namespace rdbkit
