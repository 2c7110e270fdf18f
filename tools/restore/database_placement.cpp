#include "tools/restore/database_placement.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rdbkit/error.hpp"

namespace rdbkit::tools {

void DatabasePlacement::adopt(std::uint32_t db) {
  if (only_db_) {
    throw Error{ErrorKind::unsupported,
                fmt::format("the cluster has one database, but there are keys for {} and {}",
                            *only_db_, db)}
        .with_advice(fmt::format("choose one with --db, or merge them with --map-db {}:{}",
                                 std::max(db, *only_db_), std::min(db, *only_db_)));
  }
  only_db_ = db;
  if (db != 0) diagnostics_.warn(fmt::format("database {} becomes the cluster's database 0", db));
}

}  // namespace rdbkit::tools
