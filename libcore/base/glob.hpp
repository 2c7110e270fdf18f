#pragma once

#include <string_view>

namespace rdbkit {

/// Matches as KEYS does: *, ?, [a-z], [^a-z] and backslash escapes, on bytes.
/// Takes time proportional to the product of the two lengths at worst.
bool glob_matches(std::string_view pattern, std::string_view text);

}  // namespace rdbkit
