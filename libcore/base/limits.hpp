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
constexpr std::uint64_t largest_expansion(std::uint64_t packed_bytes) {
  return expansion_allowance + packed_bytes * expansion_ratio;
}

/// The files and directories of an archive, and how deep they lie.
inline constexpr std::uint64_t archive_members = 200'000;
inline constexpr std::uint64_t archive_depth = 100;
/// How many of them are looked at to find the data.
inline constexpr std::uint64_t searched_members = 10'000;
/// One header of a tar archive, with a sparse file's map, and a zip archive's table of contents.
inline constexpr std::uint64_t tar_header_bytes = 8 * mib;
inline constexpr std::uint64_t zip_directory_bytes = 32 * mib;

/// A configuration, manifest or node list.
inline constexpr std::uint64_t text_file_bytes = 64 * mib;

/// Databases are numbered below this.
inline constexpr std::uint64_t databases = 1U << 31;

}  // namespace rdbkit::limits
