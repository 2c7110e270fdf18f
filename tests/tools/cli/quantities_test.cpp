#include "tools/cli/quantities.hpp"

#include <gtest/gtest.h>

#include "libcore/base/bytes.hpp"
#include "libcore/base/random.hpp"
#include "libcore/base/readable.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::tools {
namespace {

TEST(Quantities, CountsMayGroupTheirThousands) {
  EXPECT_EQ(parse_count("1,000,000"), 1'000'000U);
  EXPECT_EQ(parse_count(" 64_000 "), 64'000U);
  EXPECT_EQ(parse_count("18446744073709551615"), UINT64_MAX);
  for (const char* bad : {"", "-1", "1,5", "1,", "1.5", "1e3", "18446744073709551616"}) {
    EXPECT_THROW(parse_count(bad), Error) << bad;
  }
}

TEST(Quantities, SizeUnitsMeanWhatTheyDoInRedisConf) {
  EXPECT_EQ(parse_size("512"), 512U);
  EXPECT_EQ(parse_size("1G"), 1'000'000'000U);
  EXPECT_EQ(parse_size("1gb"), gib);
  EXPECT_EQ(parse_size("1.5 MiB"), 1536 * kib);
  for (const char* bad : {"", "mb", "-1k", "1 parsec", "1mb 2kb", "9999999999tb"}) {
    EXPECT_THROW(parse_size(bad), Error) << bad;
  }
}

TEST(Quantities, DurationsAddTheirPartsAndDefaultToSeconds) {
  EXPECT_EQ(parse_duration_us("250µs"), 250);
  EXPECT_EQ(parse_duration_us("0.5ms"), 500);
  EXPECT_EQ(parse_duration_ms("90"), 90'000);
  EXPECT_EQ(parse_duration_ms("1h30m"), parse_duration_ms("1.5 Hours"));
  EXPECT_EQ(parse_duration_ms("2 d 4 h"), 52 * 3'600'000);
  EXPECT_EQ(parse_signed_duration_ms("-5min"), -300'000);
  EXPECT_EQ(parse_signed_duration_ms("+1w"), 7 * 86'400'000);
  for (const char* bad : {"", "-1s", "h", "1h30", "1:30", "1 month", "999999y", "200000y200000y"}) {
    EXPECT_THROW(parse_duration_us(bad), Error) << bad;
  }
}

TEST(Quantities, TimesAreUtcUnlessTheyNameAnOffset) {
  for (const char* text :
       {"1800000000", "@1800000000", "1800000000000", "2027-01-15T08:00:00Z", "2027-01-15 08:00",
        "2027-01-15 08:00:00 UTC", "2027-01-15T13:30+05:30", "2027-01-15t00:00:00.000-0800"}) {
    EXPECT_EQ(parse_time(text), 1'800'000'000'000) << text;
  }
  EXPECT_EQ(parse_time("99999999999"), 99'999'999'999'000);
  EXPECT_EQ(parse_time("100000000000"), 100'000'000'000);
  EXPECT_EQ(parse_time("1800000000.25"), 1'800'000'000'250);
  EXPECT_EQ(parse_time("2024-02-29"), 1'709'164'800'000);
  for (const char* bad :
       {"", "2023-02-29", "2027-01-15T24:00", "2027-01-15 08:00 CET", "15/01/27"}) {
    EXPECT_THROW(parse_time(bad), Error) << bad;
  }
}

TEST(Quantities, EveryPrintedTimeCanBeTypedBack) {
  Random random(1);
  for (int i = 0; i < 2000; ++i) {
    const auto time = static_cast<UnixMs>(random.below(253'402'300'800'000));
    ASSERT_EQ(parse_time(iso_time(time)), time);
    ASSERT_EQ(parse_time(readable_time(time)), time);
  }
}

}  // namespace
}  // namespace rdbkit::tools
