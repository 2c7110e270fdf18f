#include "libcore/base/text_layout.hpp"

#include <algorithm>

#include "libcore/base/bytes.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit {
namespace {

struct WidthRange {
  char32_t first;
  char32_t last;
  std::size_t columns;
};

// wcwidth() would do, but it depends on the locale, which under cron is "C".
constexpr WidthRange unusual_widths[] = {
    {0x0300, 0x036F, 0},   {0x1100, 0x115F, 2},   {0x200B, 0x200D, 0},   {0x2E80, 0xA4CF, 2},
    {0xAC00, 0xD7A3, 2},   {0xF900, 0xFAFF, 2},   {0xFE00, 0xFE0F, 0},   {0xFE30, 0xFE6F, 2},
    {0xFF00, 0xFF60, 2},   {0xFFE0, 0xFFE6, 2},   {0x1F300, 0x1F64F, 2}, {0x1F680, 0x1F6FF, 2},
    {0x1F900, 0x1FAFF, 2}, {0x20000, 0x3FFFD, 2},
};

/// Removes the first character of `text`, and returns its width.
std::size_t take_character_width(std::string_view& text) {
  const std::size_t length = std::max<std::size_t>(utf8_character_length(text), 1);
  char32_t code = byte_at(text.data()) & (0xFFU >> length);
  for (std::size_t i = 1; i < length; ++i) code = code << 6U | (byte_at(&text[i]) & 0x3FU);
  text.remove_prefix(length);
  for (const WidthRange& range : unusual_widths) {
    if (code >= range.first && code <= range.last) return range.columns;
  }
  return 1;
}

}  // namespace

std::size_t display_width(std::string_view text) {
  std::size_t width = 0;
  while (!text.empty()) width += take_character_width(text);
  return width;
}

std::string shorten(std::string_view text, std::size_t width) {
  constexpr std::string_view dots = "...";
  constexpr std::size_t most_bytes_per_column = 8;
  if (text.size() <= most_bytes_per_column * width && display_width(text) <= width) {
    return std::string(text);
  }
  // Here a combining mark counts as a column, or any number of them would fit.
  const auto take_columns = [](std::string_view& from) {
    return std::max<std::size_t>(take_character_width(from), 1);
  };
  std::size_t whole = 0;
  for (std::string_view rest = text; !rest.empty();) whole += take_columns(rest);
  const std::size_t room = width - std::min(width, dots.size());
  const std::size_t tail_width = room / 3;
  std::size_t head_bytes = 0;
  std::string_view rest = text;
  for (std::size_t passed = 0; whole - passed > tail_width;) {
    passed += take_columns(rest);
    if (passed <= room - tail_width) head_bytes = text.size() - rest.size();
  }
  return std::string(text.substr(0, head_bytes)).append(dots).append(rest);
}

std::string wrap_text(std::string_view text, std::size_t width, std::string_view lead) {
  const std::size_t indent = display_width(lead);
  std::string out(lead);
  std::size_t column = indent;
  for (std::size_t at = 0; at < text.size();) {
    const std::string_view word = text.substr(at, text.find(' ', at) - at);
    const std::size_t word_width = display_width(word);
    if (at != 0 && column + 1 + word_width > width) {
      out.append("\n").append(indent, ' ');
      column = indent;
    } else if (at != 0) {
      out += ' ';
      ++column;
    }
    out += word;
    column += word_width;
    at += word.size() + 1;
  }
  return out + "\n";
}

}  // namespace rdbkit
