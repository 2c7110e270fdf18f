#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "rdbkit/value_type.hpp"

namespace rdbkit::aof {

/// The keys that the value of a time series names.
struct SeriesNames {
  std::string own;
  /// The series whose rule feeds this one.
  std::optional<std::string> source;
  /// Of its own rules.
  std::vector<std::string> destinations;

  bool has_links() const { return source || !destinations.empty(); }
};

/// Empty unless `items` are a sound time series, of a version that rdbkit knows.
std::optional<SeriesNames> names_in_series(ModuleId module, std::string_view items);

/// A time after which the series has no sample. names_in_series() must know it.
std::uint64_t latest_time_in_series(ModuleId module, std::string_view items);

/// The same series with other names in it. names_in_series() must know it, and `names` must have
/// as many of each kind.
std::string with_series_names(ModuleId module, std::string_view items, const SeriesNames& names);

}  // namespace rdbkit::aof
