#include "jobs/restore/database_placement.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "libcore/base/phrase_format.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {

DatabasePlacement::DatabasePlacement(const ServerFacts& facts,
                                     std::optional<std::uint32_t> named_in_url,
                                     Diagnostics diagnostics)
    : destination_(named_in_url),
      is_named_in_url_(named_in_url.has_value()),
      diagnostics_(std::move(diagnostics)) {
  if (facts.has_databases) return;
  if (const std::uint32_t named = named_in_url.value_or(0); named != 0) {
    throw Error{
        ErrorKind::unsupported,
        fmt::format("the URL names database {}, but the cluster has only database 0", named)}
        .with_advice("take the number out of the URL");
  }
  destination_ = 0;
}

void DatabasePlacement::adopt(std::uint32_t db) {
  if (only_db_) {
    throw Error{ErrorKind::unsupported,
                fmt::format("{} one database, but there are keys for {} and {}",
                            is_named_in_url_ ? "the URL names" : "the cluster has", *only_db_, db)}
        .with_advice(phrase("choose one with {}, or merge them with {}", Remedy::databases,
                            Remedy{Remedy::db_map, fmt::format("{}:{}", std::max(db, *only_db_),
                                                               std::min(db, *only_db_))}));
  }
  only_db_ = db;
  if (db == 0 || is_named_in_url_) return;
  diagnostics_.warn(fmt::format("database {} becomes the cluster's database 0", db));
}

}  // namespace rdbkit::jobs
