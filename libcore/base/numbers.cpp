#include "libcore/base/numbers.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "libcore/base/decimal_digits.hpp"

namespace rdbkit {
namespace {

constexpr auto powers_of_ten = [] {
  std::array<std::uint64_t, 20> powers{1};
  for (std::size_t i = 1; i < powers.size(); ++i) powers[i] = powers[i - 1] * 10;
  return powers;
}();

char* lay_out_decimal(const DecimalDigits& decimal, char* out) {
  const char* digits = decimal.text.data();
  const int last_digit_power = decimal.exponent - decimal.count + 1;
  if (last_digit_power >= 0 && last_digit_power < 8) {
    return std::fill_n(std::copy_n(digits, decimal.count, out), last_digit_power, '0');
  }
  if (last_digit_power < 0 && (last_digit_power > -7 || std::abs(decimal.exponent) < 4)) {
    const int whole_digits = std::max(decimal.exponent + 1, 0);
    out = whole_digits == 0 ? std::fill_n(out, 1, '0') : std::copy_n(digits, whole_digits, out);
    *out++ = '.';
    out = std::fill_n(out, std::max(-decimal.exponent - 1, 0), '0');
    return std::copy(digits + whole_digits, digits + decimal.count, out);
  }
  *out++ = digits[0];
  if (decimal.count > 1) {
    *out++ = '.';
    out = std::copy(digits + 1, digits + decimal.count, out);
  }
  *out++ = 'e';
  *out++ = decimal.exponent < 0 ? '-' : '+';
  return std::to_chars(out, out + 3, std::abs(decimal.exponent)).ptr;
}

}  // namespace

bool read_integer(std::string_view text, std::int64_t& value) {
  const bool negative = text[0] == '-';
  const std::string_view digits = text.substr(negative ? 1 : 0);
  // So many digits cannot overflow the unsigned sum.
  if (digits.empty() || digits.size() >= max_integer_digits) return false;
  if (digits[0] == '0' && text.size() > 1) return false;
  std::uint64_t magnitude = 0;
  for (const char digit : digits) {
    if (digit < '0' || digit > '9') return false;
    magnitude = magnitude * 10 + static_cast<unsigned>(digit - '0');
  }
  value = static_cast<std::int64_t>(negative ? 0 - magnitude : magnitude);
  return (value < 0) == negative;
}

std::optional<std::uint64_t> parse_unsigned(std::string_view text) {
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size()) return std::nullopt;
  return value;
}

std::optional<double> parse_double(std::string_view text) {
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  const bool hexadecimal = text.starts_with("0x") || text.starts_with("0X");
  if (hexadecimal) text.remove_prefix(2);
  if (text.empty() || text[0] == '-') return std::nullopt;

  double value = 0;
  const auto [end, error] =
      std::from_chars(text.data(), text.data() + text.size(), value,
                      hexadecimal ? std::chars_format::hex : std::chars_format::general);
  if (error != std::errc{} || end != text.data() + text.size() || std::isnan(value)) {
    return std::nullopt;
  }
  return negative ? -value : value;
}

std::size_t integer_length(std::int64_t value) {
  const auto bits = static_cast<std::uint64_t>(value);
  const std::uint64_t magnitude = (value < 0 ? 0 - bits : bits) | 1;
  // 1233 / 4096 is just above log10(2), so the guess is right or one too small.
  const std::size_t guess = static_cast<std::size_t>(std::bit_width(magnitude)) * 1233 / 4096;
  return guess + (magnitude >= powers_of_ten[guess] ? 1 : 0) + (value < 0 ? 1 : 0);
}

std::string_view format_double(double value, NumberBuffer& buffer) {
  if (std::isnan(value)) return "nan";
  if (std::isinf(value)) return value < 0 ? "-inf" : "inf";
  if (value == 0) return std::signbit(value) ? "-0" : "0";
  if (std::abs(value) <= 0x1p62 && std::trunc(value) == value) {
    return format_integer(static_cast<std::int64_t>(value), buffer);
  }
  char* out = buffer.data();
  if (value < 0) *out++ = '-';
  out = lay_out_decimal(decimal_digits(std::abs(value)), out);
  return {buffer.data(), static_cast<std::size_t>(out - buffer.data())};
}

std::string format_double(double value) {
  NumberBuffer buffer;
  return std::string{format_double(value, buffer)};
}

}  // namespace rdbkit
