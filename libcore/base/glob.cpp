#include "libcore/base/glob.hpp"

#include <algorithm>
#include <cstddef>

namespace rdbkit {
namespace {

/// Consumes a class up to its closing bracket. Like a server, it takes an unclosed class to the
/// pattern's end, and compares ranges as signed bytes.
bool class_matches(std::string_view& pattern, char byte) {
  const bool negated = pattern.starts_with('^');
  if (negated) pattern.remove_prefix(1);
  bool found = false;
  while (!pattern.empty() && pattern[0] != ']') {
    if (pattern[0] == '\\' && pattern.size() >= 2) {
      found |= pattern[1] == byte;
      pattern.remove_prefix(2);
    } else if (pattern.size() >= 3 && pattern[1] == '-') {
      const auto [low, high] =
          std::minmax({static_cast<signed char>(pattern[0]), static_cast<signed char>(pattern[2])});
      found |= static_cast<signed char>(byte) >= low && static_cast<signed char>(byte) <= high;
      pattern.remove_prefix(3);
    } else {
      found |= pattern[0] == byte;
      pattern.remove_prefix(1);
    }
  }
  if (!pattern.empty()) pattern.remove_prefix(1);
  return found != negated;
}

/// Consumes the part of the pattern that stands for one byte.
bool token_matches(std::string_view& pattern, char byte) {
  char token = pattern[0];
  pattern.remove_prefix(1);
  if (token == '?') return true;
  if (token == '[') return class_matches(pattern, byte);
  if (token == '\\' && !pattern.empty()) {
    token = pattern[0];
    pattern.remove_prefix(1);
  }
  return token == byte;
}

}  // namespace

bool glob_matches(std::string_view pattern, std::string_view text) {
  // Only the latest star ever needs to take more text, which is what bounds the work.
  bool after_star = false;
  std::string_view retry_pattern;
  std::string_view retry_text;
  while (!text.empty()) {
    if (pattern.starts_with('*')) {
      pattern.remove_prefix(1);
      if (pattern.empty()) return true;
      after_star = true;
      retry_pattern = pattern;
      retry_text = text;
    } else if (!pattern.empty() && token_matches(pattern, text[0])) {
      text.remove_prefix(1);
    } else if (after_star) {
      retry_text.remove_prefix(1);
      pattern = retry_pattern;
      text = retry_text;
    } else {
      return false;
    }
  }
  return pattern.find_first_not_of('*') == std::string_view::npos;
}

}  // namespace rdbkit
