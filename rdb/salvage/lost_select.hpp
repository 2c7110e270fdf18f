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
/// A gap may have held the record that selects the next database. Servers write databases in rising
/// order, and start each with a hint of its number of keys. If more keys follow a gap than the hint
/// leaves room for, a selection was lost. If more keys are still due than the gaps could have held,
/// none was. Otherwise the result is a guess, unless the next surviving selection settles it.
std::vector<DatabaseAfterGap> infer_databases(const MappedBytes& dump, DumpSyntax syntax,
                                              const DamageMap& damage);

}  // namespace rdbkit::rdb
