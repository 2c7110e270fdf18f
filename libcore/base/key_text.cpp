#include "libcore/base/key_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>

#include "libcore/base/bytes.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit {
namespace {

/// Sixteen bytes that the compiler compares at once, on any CPU.
using SixteenBytes [[gnu::vector_size(16)]] = signed char;

/// For a signed char, or for each of SixteenBytes. Bytes beyond ASCII are negative.
auto is_special_in_text(auto c) {
  return (c < ' ') | (c > '~') | (c == '"') | (c == '\\') | (c == ',');
}

bool starts_formula(std::string_view text) {
  return !text.empty() && (text[0] == '=' || text[0] == '+' || text[0] == '-' || text[0] == '@');
}

/// Puts `escape` before each of the `special` characters of `out`, from `start` on.
void escape_from(std::string& out, std::size_t start, std::string_view special, char escape) {
  const auto is_special = [&](char c) { return special.find(c) != std::string_view::npos; };
  std::size_t from = out.size();
  std::size_t to = from;
  for (std::size_t i = start; i < from; ++i) to += is_special(out[i]) ? 1 : 0;
  out.resize(to);
  while (to != from) {
    const char c = out[--from];
    out[--to] = c;
    if (is_special(c)) out[--to] = escape;
  }
}

/// Uses JSON's own escapes for all that a terminal would obey. `text` is valid UTF-8.
void append_json_text(std::string& out, std::string_view text) {
  constexpr std::string_view with_letter = "\"\\\n\r\t";
  while (!text.empty()) {
    const std::string_view character = text.substr(0, utf8_character_length(text));
    text.remove_prefix(character.size());
    if (const std::size_t at = with_letter.find(character[0]); at != with_letter.npos) {
      out += {'\\', "\"\\nrt"[at]};
    } else if (const char32_t code = code_point(character); is_control(code)) {
      out += fmt::format("\\u{:04x}", std::uint32_t{code});
    } else {
      out += character;
    }
  }
}

}  // namespace

bool is_hex(std::string_view text) {
  return text.size() % 2 == 0 && std::ranges::all_of(text, [](char c) {
           return (c >= '0' && c <= '9') || (to_lower(c) >= 'a' && to_lower(c) <= 'f');
         });
}

std::string key_text(std::string_view bytes, KeyFormat format) {
  return format == KeyFormat::hex ? to_hex(bytes) : printable(bytes);
}

std::optional<std::string> key_from_text(std::string_view text, KeyFormat format) {
  format = outside_json(format);
  std::string bytes;
  while (!text.empty()) {
    if (format == KeyFormat::escaped && text[0] != '\\') {
      bytes += text[0];
      text.remove_prefix(1);
      continue;
    }
    const std::string_view lead = format == KeyFormat::escaped ? "\\x" : "";
    if (!text.starts_with(lead) || text.size() < lead.size() + 2) return std::nullopt;
    const char* digits = text.data() + lead.size();
    unsigned char byte = 0;
    if (std::from_chars(digits, digits + 2, byte, 16).ptr != digits + 2) return std::nullopt;
    bytes += static_cast<char>(byte);
    text.remove_prefix(lead.size() + 2);
  }
  return bytes;
}

void append_csv_field(std::string& out, std::string_view bytes, KeyFormat format) {
  if (format == KeyFormat::hex) return append_hex(out, bytes);
  const bool needs_quotes = bytes.find_first_of(",\"") != std::string_view::npos;
  if (needs_quotes) out += '"';
  const std::size_t start = out.size();
  if (starts_formula(bytes)) {
    append_hex(out += "\\x", bytes.substr(0, 1));
    bytes.remove_prefix(1);
  }
  append_printable(out, bytes);
  if (!needs_quotes) return;
  escape_from(out, start, "\"", '"');
  out += '"';
}

void append_json_string(std::string& out, std::string_view bytes, KeyFormat format) {
  if (format == KeyFormat::utf8 && !is_utf8(bytes)) {
    append_hex(out += R"({"hex":")", bytes);
    out += "\"}";
    return;
  }
  out += '"';
  if (format == KeyFormat::hex) {
    append_hex(out, bytes);
  } else if (needs_no_escaping(bytes)) {
    out += bytes;
  } else if (format == KeyFormat::utf8) {
    append_json_text(out, bytes);
  } else {
    const std::size_t start = out.size();
    append_printable(out, bytes);
    escape_from(out, start, "\"\\", '\\');
  }
  out += '"';
}

bool needs_no_escaping(std::string_view bytes) {
  if (starts_formula(bytes)) return false;
  constexpr std::size_t step = sizeof(SixteenBytes);
  if (bytes.size() < step) {
    return std::ranges::none_of(bytes, [](signed char c) { return is_special_in_text(c) != 0; });
  }
  auto special = is_special_in_text(load_le<SixteenBytes>(&bytes[bytes.size() - step]));
  for (std::size_t at = 0; at + step < bytes.size(); at += step) {
    special |= is_special_in_text(load_le<SixteenBytes>(&bytes[at]));
  }
  const auto halves = std::bit_cast<std::array<std::uint64_t, 2>>(special);
  return (halves[0] | halves[1]) == 0;
}

}  // namespace rdbkit
