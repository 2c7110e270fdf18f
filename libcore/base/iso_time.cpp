#include "libcore/base/iso_time.hpp"

#include <chrono>

#include "libcore/base/typed_text.hpp"

namespace rdbkit {
namespace {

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
  const std::uint64_t billionths = text.take(".") || text.take(",") ? text.take_billionths() : 0;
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

}  // namespace

std::optional<UnixMs> parse_iso_time(std::string_view text) {
  TypedText typed{text};
  const auto date = take_date(typed);
  const auto time = typed.take("t") || typed.take(" ") ? take_time_of_day(typed) : 0;
  const auto offset = take_zone_offset(typed);
  if (!date || !time || !offset || !typed.at_end()) return std::nullopt;
  return *date + *time - *offset;
}

}  // namespace rdbkit
