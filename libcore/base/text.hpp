#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace rdbkit {

/// Appends `bytes` so that a terminal shows them and obeys none: valid UTF-8 stays, while control
/// and direction-changing characters, invalid bytes and the backslash become \xHH.
void append_printable(std::string& out, std::string_view bytes);
std::string printable(std::string_view bytes);

/// A user's text for a message: printable, in double quotes, cut with "..." when long.
std::string quote(std::string_view bytes);

/// The length of the valid UTF-8 character that starts `bytes`, or 0.
std::size_t utf8_character_length(std::string_view bytes);
bool is_utf8(std::string_view bytes);
/// `character` is one valid character of UTF-8.
char32_t code_point(std::string_view character);
/// Control characters, line separators, and the marks that reorder or hide the text around them.
bool is_control(char32_t code);

/// Removes and returns all before the first `separator`, or everything. The separator goes too.
constexpr std::string_view take_until(std::string_view& text, char separator) {
  const std::string_view taken = text.substr(0, text.find(separator));
  text.remove_prefix(taken.size() == text.size() ? taken.size() : taken.size() + 1);
  return taken;
}

void append_hex(std::string& out, std::string_view bytes);
std::string to_hex(std::string_view bytes);

/// Case is folded for ASCII only, whatever the locale.
constexpr char to_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c; }
std::string to_lower(std::string_view text);
std::string to_upper(std::string_view text);

constexpr bool equals_ignoring_case(std::string_view left, std::string_view right) {
  if (left.size() != right.size()) return false;
  for (std::size_t i = 0; i < left.size(); ++i) {
    if (to_lower(left[i]) != to_lower(right[i])) return false;
  }
  return true;
}

}  // namespace rdbkit
