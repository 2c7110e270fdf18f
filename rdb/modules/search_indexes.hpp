#pragma once

#include <set>
#include <string>

#include "libcore/flow/key_flow.hpp"

/// RediSearch and valkey-search keep the definitions of their indexes in aux records, not in keys.
namespace rdbkit::rdb {

struct SearchIndexes {
  /// Adds those that `aux` defines. Any other module's record has none.
  void add_from(const ModuleAux& aux);

  /// Not escaped.
  std::set<std::string> names;
  /// A record has a layout that rdbkit does not know, so `names` may lack some.
  bool has_unnamed = false;
};

/// Such as `the search indexes "a", "b"`, or empty if there are none. Safe to print.
std::string describe(const SearchIndexes& indexes);

/// Whether it is a record of RediSearch that defines no index and no dictionary. Releases up to
/// 2.10 save those in every dump.
bool is_empty_search_record(const ModuleAux& aux);

}  // namespace rdbkit::rdb
