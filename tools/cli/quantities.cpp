#include "tools/cli/quantities.hpp"

#include <chrono>
#include <optional>
#include <span>
#include <string>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::tools {
namespace {

/// Reads typed text from left to right, ignoring case.
class TypedText {
 public:
  explicit TypedText(std::string_view text) : text_(to_lower(text)) {
    text_.erase(text_.find_last_not_of(" \t\r\n") + 1);
    skip_spaces();
  }

  bool at_end() const { return at_ == text_.size(); }
  void skip_spaces() { take_all_of(" \t"); }

  bool take(std::string_view word) {
    if (!std::string_view(text_).substr(at_).starts_with(word)) return false;
    at_ += word.size();
    return true;
  }

  std::string_view take_digits(std::size_t most = SIZE_MAX) {
    return take_all_of("0123456789", most);
  }
  std::string_view take_letters() { return take_all_of("abcdefghijklmnopqrstuvwxyz"); }

  /// A number of exactly `digits` digits.
  std::optional<int> take_field(std::size_t digits) {
    const std::string_view field = take_digits(digits);
    if (field.size() != digits) return std::nullopt;
    return static_cast<int>(parse_unsigned(field).value_or(0));
  }

 private:
  std::string_view take_all_of(std::string_view allowed, std::size_t most = SIZE_MAX) {
    const std::string_view rest = std::string_view(text_).substr(at_, most);
    const std::string_view taken = rest.substr(0, rest.find_first_not_of(allowed));
    at_ += taken.size();
    return taken;
  }

  std::string text_;
  std::size_t at_ = 0;
};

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

std::uint64_t take_billionths(TypedText& text) {
  std::string digits{text.take_digits()};
  digits.resize(9, '0');
  return parse_unsigned(digits).value_or(0);
}

std::optional<TypedDecimal> take_decimal(TypedText& text) {
  const auto whole = parse_unsigned(text.take_digits());
  if (!whole) return std::nullopt;
  return TypedDecimal{*whole, text.take(".") ? take_billionths(text) : 0};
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

std::optional<UnixMs> take_date(TypedText& text) {
  using namespace std::chrono;
  const auto years = text.take_field(4);
  text.take("-");
  const auto months = text.take_field(2);
  text.take("-");
  const auto days = text.take_field(2);
  if (!years || !months || !days) return std::nullopt;
  const year_month_day date = year(*years) / *months / *days;
  if (!date.ok()) return std::nullopt;
  return duration_cast<milliseconds>(sys_days(date).time_since_epoch()).count();
}

std::optional<UnixMs> take_time_of_day(TypedText& text) {
  const int hours = text.take_field(2).value_or(99);
  text.take(":");
  const int minutes = text.take_field(2).value_or(99);
  const int seconds = text.take(":") ? text.take_field(2).value_or(99) : 0;
  const std::uint64_t billionths = text.take(".") || text.take(",") ? take_billionths(text) : 0;
  if (hours > 23 || minutes > 59 || seconds > 60) return std::nullopt;
  return ((hours * 60 + minutes) * 60 + seconds) * UnixMs{1000} +
         static_cast<UnixMs>(billionths / 1'000'000);
}

std::optional<UnixMs> take_zone_offset(TypedText& text) {
  text.skip_spaces();
  if (text.take("z")) return 0;
  if (!text.take("utc")) text.take("gmt");
  if (text.at_end()) return 0;
  const bool west = text.take("-");
  if (!west && !text.take("+")) return std::nullopt;
  const int hours = text.take_field(2).value_or(99);
  text.take(":");
  const int minutes = text.at_end() ? 0 : text.take_field(2).value_or(99);
  if (hours > 23 || minutes > 59) return std::nullopt;
  return (hours * 60 + minutes) * UnixMs{west ? -60'000 : 60'000};
}

std::optional<UnixMs> take_iso_time(TypedText& text) {
  const auto date = take_date(text);
  const auto time = text.take("t") || text.take(" ") ? take_time_of_day(text) : 0;
  const auto offset = take_zone_offset(text);
  if (!date || !time || !offset || !text.at_end()) return std::nullopt;
  return *date + *time - *offset;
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
  TypedText iso(text);
  return parsed_or_refused(take_iso_time(iso), text, a_time);
}

}  // namespace rdbkit::tools
