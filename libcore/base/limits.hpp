#pragma once

#include <cstdint>

#include "libcore/base/bytes.hpp"

/// The sizes past which input is refused. docs/limits.md gives the reasons.
namespace rdbkit::limits {

/// A key, element, packed container or command argument, which is held in memory whole.
inline constexpr std::uint64_t element_bytes = 4 * gib - 1;

/// Databases are numbered below this.
inline constexpr std::uint64_t databases = 1U << 31;

}  // namespace rdbkit::limits
