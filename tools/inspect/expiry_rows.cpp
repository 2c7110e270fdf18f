#include "tools/inspect/expiry_rows.hpp"

#include "libcore/base/numbers.hpp"
#include "libcore/base/readable.hpp"

namespace rdbkit::tools {

std::string_view state_name(ExpiryRow::State state) {
  if (state == ExpiryRow::State::due) return "due";
  return state == ExpiryRow::State::expired ? "expired" : "no_ttl";
}

std::vector<ExpiryRow> expiry_rows(const ExpiryForecast& forecast) {
  using enum ExpiryRow::State;
  const UnixMs origin = forecast.origin;
  std::vector<ExpiryRow> rows{{expired, "expired", {}, origin, forecast.expired}};
  for (const auto& [from_ms, to_ms, tally] : forecast.buckets) {
    const std::string from = readable_duration_ms(from_ms);
    ExpiryRow row{due, "over " + from, saturating_add(origin, from_ms), {}, tally};
    if (to_ms) {
      row.label = (from_ms == 0 ? "under " : from + " to ") + readable_duration_ms(*to_ms);
      row.to = saturating_add(origin, *to_ms);
    }
    rows.push_back(std::move(row));
  }
  rows.push_back({no_ttl, "no TTL", {}, {}, forecast.without_ttl});
  return rows;
}

}  // namespace rdbkit::tools
