#pragma once

#include <array>
#include <charconv>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace rdbkit {

/// The length of "-9223372036854775808".
inline constexpr std::size_t max_integer_digits = 20;

/// Room for the text of any integer or double.
using NumberBuffer = std::array<char, 32>;

/// Parses an integer only in the form that formatting it gives back: no plus sign, space, leading
/// zero or "-0". Servers store exactly these strings as numbers.
inline std::optional<std::int64_t> parse_integer(std::string_view text) {
  if (text.empty() || text.size() > max_integer_digits) return std::nullopt;
  const char lead = text[0] == '-' && text.size() > 1 ? text[1] : text[0];
  if (lead < '1' || lead > '9') return text == "0" ? std::optional<std::int64_t>{0} : std::nullopt;
  std::int64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size()) return std::nullopt;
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
