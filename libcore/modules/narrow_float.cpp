#include "libcore/modules/narrow_float.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>

#include "libcore/base/numbers.hpp"

namespace rdbkit::modules {
namespace {

/// `value` must be finite and not 0.
double round_to_half(double value, HalfFormat format) {
  const int exponent = std::max(std::ilogb(value), 1 - format.exponent_bias) - format.fraction_bits;
  return std::ldexp(std::nearbyint(std::ldexp(value, -exponent)), exponent);
}

/// Writes a number with these arguments of to_chars(), and reads the text as a double.
template <class... Arguments>
double through_text(Arguments... arguments) {
  NumberBuffer text;
  const char* end = std::to_chars(text.data(), text.data() + text.size(), arguments...).ptr;
  double value = 0;
  std::from_chars(text.data(), end, value);
  return value;
}

}  // namespace

double exact_value(std::uint16_t bits, HalfFormat format) {
  constexpr int sign_bit = 0x8000;
  const int leading_one = 1 << format.fraction_bits;
  const int fraction = bits % leading_one;
  const int exponent = bits % sign_bit / leading_one;
  double magnitude =
      std::ldexp(exponent == 0 ? fraction : leading_one + fraction,
                 std::max(exponent, 1) - format.exponent_bias - format.fraction_bits);
  if (exponent == 2 * format.exponent_bias + 1) {
    magnitude = fraction == 0 ? std::numeric_limits<double>::infinity()
                              : std::numeric_limits<double>::quiet_NaN();
  }
  return bits >= sign_bit ? -magnitude : magnitude;
}

double shown_value(std::uint16_t bits, HalfFormat format) {
  constexpr int most_digits = 5;
  const double exact = exact_value(bits, format);
  if (!std::isfinite(exact) || exact == std::trunc(exact)) return exact;
  for (int digits = 1; digits <= most_digits; ++digits) {
    const double rounded = through_text(exact, std::chars_format::scientific, digits - 1);
    if (round_to_half(rounded, format) == exact) return rounded;
  }
  return exact;
}

double shown_value(float value) { return through_text(value, std::chars_format::scientific); }

}  // namespace rdbkit::modules
