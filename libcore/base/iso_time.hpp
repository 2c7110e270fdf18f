#pragma once

#include <optional>
#include <string_view>

#include "rdbkit/clock.hpp"

namespace rdbkit {

/// Parses a date of ISO 8601, with or without a time. It is in UTC unless it names an offset.
std::optional<UnixMs> parse_iso_time(std::string_view text);

}  // namespace rdbkit
