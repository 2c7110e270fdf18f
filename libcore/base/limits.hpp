#pragma once

#include <cstdint>

#include "libcore/base/bytes.hpp"

/// The sizes past which input is refused. docs/limits.md gives the reasons.
namespace rdbkit::limits {

/// A key, element, packed container or command argument, which is held in memory whole.
inline constexpr std::uint64_t element_bytes = 4 * gib - 1;

/// A compressed file may expand to this many bytes, plus `expansion_ratio` times its own size.
inline constexpr std::uint64_t expansion_allowance = 1 * gib;
inline constexpr std::uint64_t expansion_ratio = 2000;

/// A configuration, manifest or node list.
inline constexpr std::uint64_t text_file_bytes = 64 * mib;

/// Databases are numbered below this.
inline constexpr std::uint64_t databases = 1U << 31;

}  // namespace rdbkit::limits
