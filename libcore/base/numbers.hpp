#pragma once

#include <array>
#include <charconv>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "libcore/base/bytes.hpp"

namespace rdbkit {

/// The length of "-9223372036854775808".
inline constexpr std::size_t max_integer_digits = 20;

/// Room for the text of any integer or double.
using NumberBuffer = std::array<char, 32>;

/// A quick test that rules out nearly all text, even hexadecimal.
inline bool may_spell_integer(std::string_view text) {
  constexpr std::uint64_t high_halves = 0xF0F0'F0F0'F0F0'F0F0;
  constexpr std::uint64_t those_of_digits = 0x3030'3030'3030'3030;
  if (text.size() <= 8) return !text.empty() && byte_at(text.data()) <= '9';
  return (load_le<std::uint64_t>(text.data() + 1) & high_halves) == those_of_digits;
}

/// The rest of parse_integer(), for text that passes that test.
bool read_integer(std::string_view text, std::int64_t& value);

/// Parses an integer only in the form that formatting it gives back: no plus sign, space, leading
/// zero or "-0". Servers store exactly these strings as numbers.
/// Always inline, because g++ returns an optional through memory, in a way that stalls the caller.
[[gnu::always_inline]] inline std::optional<std::int64_t> parse_integer(std::string_view text) {
  std::int64_t value = 0;
  if (!may_spell_integer(text) || !read_integer(text, value)) return std::nullopt;
  return value;
}

/// Parses decimal digits and nothing else. Leading zeros are allowed.
std::optional<std::uint64_t> parse_unsigned(std::string_view text);

/// Parses a score as servers do: all of strtod's forms, but no spaces, NaN or overflow.
std::optional<double> parse_double(std::string_view text);

inline std::string_view format_integer(std::int64_t value, NumberBuffer& buffer) {
  const char* end = std::to_chars(buffer.data(), buffer.data() + buffer.size(), value).ptr;
  return {buffer.data(), static_cast<std::size_t>(end - buffer.data())};
}

/// The length of an integer's decimal text, sign included.
std::size_t integer_length(std::int64_t value);

/// Short text that parses back to `value`, exactly as Redis 7.2 and later print scores.
std::string_view format_double(double value, NumberBuffer& buffer);
std::string format_double(double value);

/// Addition that stops at the ends of the range, for deadlines taken from a file.
inline std::int64_t saturating_add(std::int64_t left, std::int64_t right) {
  std::int64_t sum = 0;
  if (!__builtin_add_overflow(left, right, &sum)) return sum;
  return right > 0 ? INT64_MAX : INT64_MIN;
}

}  // namespace rdbkit
