#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace rdbkit {

/// The numbers of INCRBYFLOAT and HINCRBYFLOAT. Takes infinities, but no spaces, NaN or overflow.
std::optional<long double> parse_long_double(std::string_view text);

/// With 17 decimals at most, and never an exponent. `value` must be finite.
std::string format_long_double(long double value);

}  // namespace rdbkit
