#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "rdbkit/expiry.hpp"

namespace rdbkit::tools {

/// A bar of the expiry histogram, as every format shows it.
struct ExpiryRow {
  enum class State { expired, due, no_ttl };

  State state = State::due;
  /// Such as "1 h to 3 h".
  std::string label;
  std::optional<UnixMs> from;
  std::optional<UnixMs> to;
  ExpiryTally tally;
};

std::string_view state_name(ExpiryRow::State state);

/// The expired keys, each bucket, and the keys without a TTL.
std::vector<ExpiryRow> expiry_rows(const ExpiryForecast& forecast);

}  // namespace rdbkit::tools
