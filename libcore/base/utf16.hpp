#pragma once

#include <cstdint>
#include <string>
#include <string_view>

/// UTF-16 is what PowerShell's redirection and a spreadsheet's "Unicode text" write.
namespace rdbkit {

/// The byte-order mark, which some editors put before UTF-8 too.
inline constexpr std::string_view utf8_mark = "\xEF\xBB\xBF";

inline bool starts_with_utf16_mark(std::string_view bytes) {
  return bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF");
}

/// Appends the character with this code point.
void append_as_utf8(std::string& text, std::uint32_t code);

/// Converts text that starts with that mark, and drops the mark. Throws Error, with `file` and the
/// offset, if it ends within a character or holds half of a surrogate pair.
std::string utf8_from_utf16(std::string_view bytes, const std::string& file);

}  // namespace rdbkit
