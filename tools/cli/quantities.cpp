#include "tools/cli/quantities.hpp"

#include <optional>
#include <span>
#include <string>

#include "libcore/base/iso_time.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/base/typed_text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::tools {
namespace {

struct TypedUnit {
  std::string_view spellings;  ///< Each between bars.
  std::uint64_t worth;
};

constexpr std::uint64_t second_us = 1'000'000;
constexpr TypedUnit typed_size_units[] = {
    {"||b|byte|bytes|", 1},      {"|k|", 1'000},
    {"|m|", 1'000'000},          {"|g|", 1'000'000'000},
    {"|t|", 1'000'000'000'000},  {"|kb|ki|kib|", 1ULL << 10},
    {"|mb|mi|mib|", 1ULL << 20}, {"|gb|gi|gib|", 1ULL << 30},
    {"|tb|ti|tib|", 1ULL << 40},
};
constexpr TypedUnit typed_duration_units[] = {
    {"|us|usec|microsecond|microseconds|", 1},   {"|ms|msec|millisecond|milliseconds|", 1000},
    {"|s|sec|secs|second|seconds|", second_us},  {"|m|min|mins|minute|minutes|", 60 * second_us},
    {"|h|hr|hrs|hour|hours|", 3600 * second_us}, {"|d|day|days|", 86400 * second_us},
    {"|w|week|weeks|", 7 * 86400 * second_us},   {"|y|year|years|", 365 * 86400 * second_us},
};

/// A decimal number, kept exact.
struct TypedDecimal {
  std::uint64_t whole = 0;
  std::uint64_t billionths = 0;

  /// Empty past the range of a signed 64-bit number.
  std::optional<std::int64_t> times(std::uint64_t worth) const {
    const __uint128_t product =
        __uint128_t{whole} * worth + __uint128_t{billionths} * worth / 1'000'000'000;
    if (product > INT64_MAX) return std::nullopt;
    return static_cast<std::int64_t>(product);
  }
};

std::optional<TypedDecimal> take_decimal(TypedText& text) {
  const auto whole = parse_unsigned(text.take_digits());
  if (!whole) return std::nullopt;
  return TypedDecimal{*whole, text.take(".") ? text.take_billionths() : 0};
}

std::optional<std::int64_t> take_amount(TypedText& text, std::span<const TypedUnit> units) {
  const auto number = take_decimal(text);
  if (!number) return std::nullopt;
  text.skip_spaces();
  const std::string spelled =
      text.take("µs") ? "|us|" : "|" + std::string(text.take_letters()) + "|";
  text.skip_spaces();
  for (const TypedUnit& unit : units) {
    if (unit.spellings.find(spelled) != std::string_view::npos) return number->times(unit.worth);
  }
  return std::nullopt;
}

std::optional<std::int64_t> take_duration_us(TypedText& text) {
  TypedText bare = text;
  if (const auto seconds = take_decimal(bare); seconds && bare.at_end()) {
    return seconds->times(second_us);
  }
  std::int64_t sum = 0;
  do {
    const auto part = take_amount(text, typed_duration_units);
    if (!part || __builtin_add_overflow(sum, *part, &sum)) return std::nullopt;
  } while (!text.at_end());
  return sum;
}

template <class T>
T parsed_or_refused(std::optional<T> parsed, std::string_view text, std::string_view expected) {
  if (!parsed) throw Error(ErrorKind::usage, quote(text) + " is not " + std::string(expected));
  return *parsed;
}

constexpr std::string_view a_duration = "a duration, such as 25ms, 90s, 1h30m or 7d";

}  // namespace

std::uint64_t parse_count(std::string_view text) {
  TypedText typed(text);
  std::string digits{typed.take_digits()};
  while (!digits.empty() && (typed.take(",") || typed.take("_"))) {
    const std::string_view group = typed.take_digits();
    digits += group;
    if (group.size() != 3) digits.clear();
  }
  return parsed_or_refused(typed.at_end() ? parse_unsigned(digits) : std::nullopt, text,
                           "a whole number, 0 or more");
}

std::uint64_t parse_size(std::string_view text) {
  TypedText typed(text);
  const auto size = take_amount(typed, typed_size_units);
  return parsed_or_refused(typed.at_end() ? size : std::nullopt, text,
                           "a size, such as 4096, 512kb or 1.5GiB");
}

std::int64_t parse_duration_us(std::string_view text) {
  TypedText typed(text);
  return parsed_or_refused(take_duration_us(typed), text, a_duration);
}

std::int64_t parse_duration_ms(std::string_view text) { return parse_duration_us(text) / 1000; }

std::int64_t parse_signed_duration_ms(std::string_view text) {
  TypedText typed(text);
  const bool negative = !typed.take("+") && typed.take("-");
  return parsed_or_refused(take_duration_us(typed), text, a_duration) / (negative ? -1000 : 1000);
}

UnixMs parse_time(std::string_view text) {
  constexpr std::uint64_t first_millisecond_time = 100'000'000'000;
  constexpr std::string_view a_time =
      "a time, such as 2026-03-01T12:00:00Z, \"2026-03-01 13:00+01:00\" or Unix seconds";
  TypedText numeric(text);
  numeric.take("@");
  if (const auto number = take_decimal(numeric); number && numeric.at_end()) {
    const std::uint64_t unit_ms = number->whole < first_millisecond_time ? 1000 : 1;
    return parsed_or_refused(number->times(unit_ms), text, a_time);
  }
  return parsed_or_refused(parse_iso_time(text), text, a_time);
}

}  // namespace rdbkit::tools
