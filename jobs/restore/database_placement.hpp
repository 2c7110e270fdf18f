#pragma once

#include <cstdint>
#include <optional>

#include "jobs/restore/server_facts.hpp"

namespace rdbkit::jobs {

/// Decides the database on the server. It is the key's own, unless the URL names one or a cluster
/// has only database 0. Then the keys of any one database go there, and a second one is an Error.
class DatabasePlacement {
 public:
  /// Throws Error if the URL names a database that a cluster lacks.
  DatabasePlacement(const ServerFacts& facts, std::optional<std::uint32_t> named_in_url,
                    Diagnostics diagnostics);

  std::uint32_t place(std::uint32_t db) {
    if (!destination_) return db;
    if (only_db_ != db) adopt(db);
    return *destination_;
  }
  /// The database that all keys go to, if there is one, and the one that they have come from.
  std::optional<std::uint32_t> only_destination() const { return destination_; }
  std::optional<std::uint32_t> only_origin() const { return only_db_; }

 private:
  void adopt(std::uint32_t db);

  std::optional<std::uint32_t> destination_;
  bool is_named_in_url_;
  Diagnostics diagnostics_;
  std::optional<std::uint32_t> only_db_;
};

}  // namespace rdbkit::jobs
