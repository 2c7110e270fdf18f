#pragma once

#include <cstdint>

/// The floats of under 64 bits in which RedisJSON can keep an array of numbers.
namespace rdbkit::modules {

/// A binary float of 16 bits: a sign, an exponent and a fraction.
struct HalfFormat {
  int fraction_bits = 0;
  int exponent_bias = 0;
};
inline constexpr HalfFormat float16{10, 15};
inline constexpr HalfFormat bfloat16{7, 127};

double exact_value(std::uint16_t bits, HalfFormat format);

/// The number that JSON.GET shows: the one with the fewest digits that becomes this float again.
/// So 0.3 stays 0.3, though 16 bits hold it as 0.300048828125.
double shown_value(std::uint16_t bits, HalfFormat format);
double shown_value(float value);

}  // namespace rdbkit::modules
