#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "libcore/flow/source_info.hpp"
#include "libcore/io/compression_report.hpp"
#include "libcore/io/mapped_bytes.hpp"
#include "rdb/format/trailer.hpp"
#include "rdb/salvage/record_judge.hpp"
#include "rdbkit/source.hpp"

namespace rdbkit::rdb {

/// The cause of the one, empty, lost range of a dump that parses to its end and fails its checksum.
inline constexpr std::string_view invisible_damage =
    "wrong checksum, but no visible damage: every record is kept, and any of them may have changed";

struct DamageMap {
  /// Whole records that can be trusted, in order. Something was lost between any two ranges.
  /// The first starts where the scan did, and may be empty.
  std::vector<ByteRange> sound;
  /// Their `file` is left empty.
  std::vector<LostRange> lost;
  /// The offset just after the checksum, if the dump's end was found.
  std::optional<std::size_t> end;
};

/// Finds the sound records of a dump that is known to be damaged.
/// README.md in this folder describes the method.
DamageMap scan_for_damage(const MappedBytes& dump, DumpSyntax syntax, std::size_t first_record,
                          SalvageMode mode, const CompressionReport& compression);

/// What follows a dump that ends at `end`.
Trailer trailer_at(const MappedBytes& dump, RdbFormat format, std::size_t end);

}  // namespace rdbkit::rdb
