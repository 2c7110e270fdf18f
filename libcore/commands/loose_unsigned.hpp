#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/base/numbers.hpp"

namespace rdbkit {

/// Parses a part of a stream id or an array index, where servers allow leading spaces, a plus sign
/// and leading zeros, and log them as typed.
inline std::optional<std::uint64_t> parse_loose_unsigned(std::string_view text) {
  if (!text.empty() && text.front() < '0') {
    text.remove_prefix(std::min(text.find_first_not_of(" \t\n\v\f\r"), text.size()));
    if (text.starts_with('+')) text.remove_prefix(1);
  }
  return parse_unsigned(text);
}

}  // namespace rdbkit
