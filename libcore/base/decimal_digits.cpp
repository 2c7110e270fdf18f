#include "libcore/base/decimal_digits.hpp"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>

namespace rdbkit {
namespace {

/// The number mantissa * 2^exponent.
struct BinaryFloat {
  std::uint64_t mantissa = 0;
  int exponent = 0;
};

constexpr int lowest_scale = -348;
constexpr int scale_step = 8;

/// Every eighth power of ten from 10^-348 up, worked out in 124 bits and rounded to 64.
constexpr auto decimal_scales = [] {
  std::array<BinaryFloat, 87> scales{};
  constexpr int highest_scale = lowest_scale + scale_step * (static_cast<int>(scales.size()) - 1);
  for (const int direction : {1, -1}) {
    __uint128_t mantissa = __uint128_t{1} << 123;
    int exponent = -123;
    for (int power = 0; power >= lowest_scale && power <= highest_scale; power += direction) {
      if ((power - lowest_scale) % scale_step == 0) {
        scales[static_cast<std::size_t>((power - lowest_scale) / scale_step)] = {
            static_cast<std::uint64_t>(((mantissa >> 59) + 1) >> 1), exponent + 60};
      }
      mantissa = direction > 0 ? mantissa * 10 : mantissa * 16 / 10;
      exponent -= direction > 0 ? 0 : 4;
      for (; mantissa >> 124 != 0; ++exponent) mantissa >>= 1;
    }
  }
  return scales;
}();

std::uint64_t rounded_high_product(std::uint64_t left, std::uint64_t right) {
  return static_cast<std::uint64_t>((__uint128_t{left} * right + (__uint128_t{1} << 63)) >> 64);
}

/// The numbers that parse to one double, times 10^power, in fixed point.
struct ScaledInterval {
  std::uint64_t top = 0;
  /// How far below the top the interval ends, and how far the double itself lies.
  std::uint64_t width = 0;
  std::uint64_t value_depth = 0;
  int fraction_bits = 0;
  int power = 0;
};

ScaledInterval scaled_interval(double magnitude) {
  constexpr std::uint64_t implied_bit = std::uint64_t{1} << 52;
  const auto bits = std::bit_cast<std::uint64_t>(magnitude);
  const auto biased = static_cast<int>(bits >> 52);
  const std::uint64_t mantissa = (bits & (implied_bit - 1)) | (biased > 0 ? implied_bit : 0);
  const int shift = std::countl_zero(mantissa);
  const int exponent = std::max(biased, 1) - 1075 - shift;
  const std::uint64_t value = mantissa << shift;
  const std::uint64_t gap_above = std::uint64_t{1} << (shift - 1);
  const std::uint64_t gap_below = mantissa == implied_bit ? gap_above / 2 : gap_above;

  // The least scale that leaves four bits free, for multiplying the fraction by ten.
  const auto fraction_bits = [&](const BinaryFloat& by) { return -(exponent + by.exponent + 64); };
  const auto* scale =
      std::partition_point(decimal_scales.begin(), decimal_scales.end(),
                           [&](const BinaryFloat& by) { return fraction_bits(by) > 60; });
  // Each end moves inwards by what the rounding may have cost.
  const std::uint64_t top = rounded_high_product(value + gap_above, scale->mantissa) - 1;
  const std::uint64_t bottom = rounded_high_product(value - gap_below, scale->mantissa) + 1;
  return {.top = top,
          .width = top - bottom,
          .value_depth = top - rounded_high_product(value, scale->mantissa),
          .fraction_bits = fraction_bits(*scale),
          .power = lowest_scale + scale_step * static_cast<int>(scale - decimal_scales.begin())};
}

/// Lowers the last digit, which is worth `unit`, while that brings the digits closer to the double
/// and keeps them in the interval. They lie `depth` below its top.
void approach_value(char& last_digit, const ScaledInterval& interval, std::uint64_t depth,
                    std::uint64_t unit) {
  const std::uint64_t goal = interval.value_depth;
  while (depth < goal && interval.width - depth >= unit &&
         (depth + unit < goal || goal - depth > depth + unit - goal)) {
    --last_digit;
    depth += unit;
  }
}

}  // namespace

DecimalDigits decimal_digits(double magnitude) {
  ScaledInterval interval = scaled_interval(magnitude);
  const std::uint64_t one = std::uint64_t{1} << interval.fraction_bits;
  DecimalDigits digits{.exponent = -interval.power};
  std::uint64_t unit = one;
  for (; interval.top / 10 >= unit; unit *= 10) ++digits.exponent;

  // Spells out the interval's top until what remains of it is less than the width.
  std::uint64_t rest = interval.top;
  for (bool in_fraction = false;;) {
    char& digit = digits.text[static_cast<std::size_t>(digits.count++)];
    digit = static_cast<char>('0' + (in_fraction ? rest >> interval.fraction_bits : rest / unit));
    rest -= static_cast<std::uint64_t>(digit - '0') * unit;
    if (in_fraction ? rest < interval.width : rest <= interval.width) {
      approach_value(digit, interval, rest, unit);
      return digits;
    }
    in_fraction = unit == one;
    if (in_fraction) {
      rest *= 10;
      interval.width *= 10;
      interval.value_depth *= 10;
    } else {
      unit /= 10;
    }
  }
}

}  // namespace rdbkit
