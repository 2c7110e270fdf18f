#pragma once

#include <cstddef>
#include <string_view>

#include "libcore/scripting/lua_sandbox.hpp"

namespace rdbkit::lua {

/// What `string.find`, `match`, `gmatch` or `gsub` is about to do.
struct PatternSearch {
  std::string_view text;
  std::string_view pattern;
  std::size_t start = 0;
  std::size_t most_matches = 1;
  /// To `gmatch`, a leading ^ is an ordinary character.
  bool may_be_anchored = true;
};

/// Lua's matcher backtracks without limit, recurses on the C stack, and cannot be interrupted. So
/// this takes the same path through the text first, at the cost of the sandbox's steps. If it
/// returns, the real search is safe to run. Returns the number of matches.
std::size_t rehearse(const PatternSearch& search, Sandbox& sandbox);

/// In Lua 5.1, a pattern ends at its first zero byte.
inline std::string_view until_zero_byte(std::string_view text) {
  return text.substr(0, text.find('\0'));
}

}  // namespace rdbkit::lua
