#include "libcore/base/numbers.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <bit>
#include <cmath>

namespace rdbkit {
namespace {

TEST(Integers, OnlyTheCanonicalSpellingParses) {
  EXPECT_EQ(parse_integer("0"), 0);
  EXPECT_EQ(parse_integer("-9223372036854775808"), INT64_MIN);
  for (const char* text : {"", "-", "-0", "+1", "01", " 1", "1 ", "1.0", "9223372036854775808",
                           "-9223372036854775809", "9999999999999999999", "-9999999999999999999",
                           "18446744073709551617", "--1", "-01", "12345678x", "1:"}) {
    EXPECT_EQ(parse_integer(text), std::nullopt) << text;
  }
}

TEST(Integers, TheLengthIsRightAroundEveryPowerOfTen) {
  for (std::int64_t power = 1;; power *= 10) {
    for (const std::int64_t value : {power - 1, power, -power, 1 - power, INT64_MIN, INT64_MAX}) {
      EXPECT_EQ(integer_length(value), std::to_string(value).size()) << value;
      EXPECT_EQ(parse_integer(std::to_string(value)), value);
    }
    if (power > INT64_MAX / 10) break;
  }
}

TEST(Doubles, ArePrintedAsServersPrintScores) {
  EXPECT_EQ(format_double(0.1), "0.1");
  EXPECT_EQ(format_double(-2.5), "-2.5");
  EXPECT_EQ(format_double(1e8), "100000000");
  EXPECT_EQ(format_double(1e30), "1e+30");
  EXPECT_EQ(format_double(0.001), "0.001");
  EXPECT_EQ(format_double(0.0009765625), "9.765625e-4");
  EXPECT_EQ(format_double(-INFINITY), "-inf");
}

TEST(Doubles, RefuseWhatAServerRefuses) {
  EXPECT_EQ(parse_double("+inf"), INFINITY);
  EXPECT_EQ(parse_double("0x10"), 16.0);
  for (const char* text : {"", "nan", " 1", "1 ", "--1", "+-1", "1e999", "1,5"}) {
    EXPECT_EQ(parse_double(text), std::nullopt) << text;
  }
}

RC_GTEST_PROP(Doubles, SurviveARoundTrip, ()) {
  const auto bits = *rc::gen::resize(100, rc::gen::arbitrary<std::uint64_t>());
  const auto value = std::bit_cast<double>(bits);
  RC_PRE(!std::isnan(value));
  RC_ASSERT(std::bit_cast<std::uint64_t>(parse_double(format_double(value)).value()) == bits);
}

}  // namespace
}  // namespace rdbkit
