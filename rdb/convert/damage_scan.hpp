#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "libcore/flow/salvage_mode.hpp"
#include "libcore/flow/source_info.hpp"
#include "rdb/convert/record_judge.hpp"

namespace rdbkit::rdb {

struct DamageMap {
  /// Whole records that can be trusted, in order. Something was lost between any two ranges.
  /// The first starts where the scan did, and may be empty.
  std::vector<ByteRange> sound;
  /// Without the file's name.
  std::vector<LostRange> lost;
  /// Past the checksum, if the dump's end was found.
  std::optional<std::size_t> end;
};

/// Finds the sound records of a dump that is known to be damaged.
/// docs/rdb-convert.md has the method.
DamageMap scan_for_damage(std::string_view dump, RdbFormat format, std::size_t first_record,
                          SalvageMode mode);

}  // namespace rdbkit::rdb
