#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "rdb/salvage/damage_scan.hpp"

namespace rdbkit::rdb {

struct DatabaseAfterGap {
  std::uint32_t db = 0;
  /// The keys that follow may belong to another database, whose selection lay in the gap.
  bool is_guess = false;
};

/// The database in which each of `damage.sound` starts.
///
/// Servers write databases in rising order, each behind a hint of its number of keys. A selection
/// was lost if more keys follow a gap than the hint has left, and not if too many are still due.
std::vector<DatabaseAfterGap> infer_databases(const MappedBytes& dump, RdbFormat format,
                                              const DamageMap& damage);

}  // namespace rdbkit::rdb
