#pragma once

#include <optional>
#include <string_view>

#include "rdbkit/value_type.hpp"

namespace rdbkit::jobs {

/// From a reply to TYPE. Nothing if the key does not exist.
std::optional<ValueType> type_in(std::string_view reply);

/// The command that tells a value's length, such as HLEN. `type` must not be `module`.
std::string_view length_command(ValueType type);

}  // namespace rdbkit::jobs
