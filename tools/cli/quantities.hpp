#pragma once

#include <cstdint>
#include <string_view>

#include "rdbkit/clock.hpp"
#include "rdbkit/error.hpp"

/// Numbers, sizes, durations and times as people type them. Each parser throws an Error of kind
/// `usage` that shows the accepted forms. libcore/base/readable.hpp prints them.
namespace rdbkit::tools {

/// 1000000, 1,000,000 or 1_000_000.
std::uint64_t parse_count(std::string_view text);

/// Bytes: 512, 64kb, 1.5 GiB. As in redis.conf, k, m and g count in thousands, while kb, mb and gb
/// count in 1024s, like KiB, MiB and GiB.
std::uint64_t parse_size(std::string_view text);

/// 500us, 25ms, 90s, 1.5h, 1h30m, "2 days". A bare number is seconds. Never negative.
std::int64_t parse_duration_us(std::string_view text);
std::int64_t parse_duration_ms(std::string_view text);
/// The same, with an optional sign.
std::int64_t parse_signed_duration_ms(std::string_view text);

/// Unix seconds, milliseconds (from 10^11), or ISO 8601 in UTC unless it names an offset.
UnixMs parse_time(std::string_view text);

/// Returns `number`, or throws a usage Error.
template <class Number>
Number above_zero(Number number) {
  if (number <= 0) throw Error{ErrorKind::usage, "it must be above zero"};
  return number;
}

}  // namespace rdbkit::tools
