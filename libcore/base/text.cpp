#include "libcore/base/text.hpp"

#include <algorithm>

#include "libcore/base/bytes.hpp"

namespace rdbkit {
namespace {

void append_hex_byte(std::string& out, char byte) {
  constexpr std::string_view digits = "0123456789abcdef";
  out += digits[byte_at(&byte) >> 4];
  out += digits[byte_at(&byte) & 15];
}

bool is_plain_ascii(char c) { return c >= ' ' && c <= '~' && c != '\\'; }

}  // namespace

char32_t code_point(std::string_view character) {
  if (character.size() == 1) return byte_at(character.data());
  char32_t code = byte_at(character.data()) & (0xFFU >> (character.size() + 1));
  for (const char& byte : character.substr(1)) code = code << 6 | (byte_at(&byte) & 0x3FU);
  return code;
}

bool is_control(char32_t code) {
  return code < ' ' || (code >= 0x7F && code < 0xA0) || code == 0x061C || code == 0x200E ||
         code == 0x200F || (code >= 0x2028 && code <= 0x202E) ||
         (code >= 0x2066 && code <= 0x2069) || code == 0xFEFF;
}

std::size_t utf8_character_length(std::string_view bytes) {
  if (bytes.empty()) return 0;
  const auto length = static_cast<std::size_t>(std::countl_one(byte_at(bytes.data())));
  if (length == 0) return 1;
  if (length == 1 || length > 4 || length > bytes.size()) return 0;
  for (const char& byte : bytes.substr(1, length - 1)) {
    if ((byte_at(&byte) & 0xC0) != 0x80) return 0;
  }
  const char32_t code = code_point(bytes.substr(0, length));
  const char32_t smallest = length == 2 ? 0x80 : length == 3 ? 0x800 : 0x10000;
  const bool is_surrogate = code >= 0xD800 && code <= 0xDFFF;
  return code < smallest || code > 0x10FFFF || is_surrogate ? 0 : length;
}

bool is_utf8(std::string_view bytes) {
  while (!bytes.empty()) {
    // Most text is ASCII, which is not worth a call for each byte.
    const bool is_ascii = static_cast<unsigned char>(bytes.front()) < 0x80;
    const std::size_t length = is_ascii ? 1 : utf8_character_length(bytes);
    if (length == 0) return false;
    bytes.remove_prefix(length);
  }
  return true;
}

void append_printable(std::string& out, std::string_view bytes) {
  while (!bytes.empty()) {
    std::size_t length = 0;
    while (length < bytes.size() && is_plain_ascii(bytes[length])) ++length;
    if (length == 0) {
      length = utf8_character_length(bytes);
      if (length < 2 || is_control(code_point(bytes.substr(0, length)))) {
        out += "\\x";
        append_hex_byte(out, bytes[0]);
        bytes.remove_prefix(1);
        continue;
      }
    }
    out.append(bytes.data(), length);
    bytes.remove_prefix(length);
  }
}

std::string printable(std::string_view bytes) {
  std::string out;
  append_printable(out, bytes);
  return out;
}

std::string quote(std::string_view bytes) {
  constexpr std::size_t longest = 120;
  return '"' + printable(bytes.substr(0, longest)) + (bytes.size() > longest ? "\"..." : "\"");
}

void append_hex(std::string& out, std::string_view bytes) {
  for (const char byte : bytes) append_hex_byte(out, byte);
}

std::string to_hex(std::string_view bytes) {
  std::string out;
  out.reserve(2 * bytes.size());
  append_hex(out, bytes);
  return out;
}

std::string to_lower(std::string_view text) {
  std::string out{text};
  for (char& c : out) c = to_lower(c);
  return out;
}

std::string to_upper(std::string_view text) {
  std::string out{text};
  for (char& c : out) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 32) : c;
  return out;
}

}  // namespace rdbkit
