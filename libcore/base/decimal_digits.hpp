#pragma once

#include <array>

namespace rdbkit {

/// The digits of a double, without a point, and the power of ten of the first.
struct DecimalDigits {
  std::array<char, 24> text{};
  int count = 0;
  int exponent = 0;
};

/// Digits that parse back to `magnitude`, which is finite and above 0, by Loitsch's Grisu2.
///
/// Servers print scores with that algorithm. Its digits are nearly always the fewest and the
/// closest, as std::to_chars gives them; a reply must also equal a server's where they are not.
DecimalDigits decimal_digits(double magnitude);

}  // namespace rdbkit
