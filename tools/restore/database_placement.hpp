#pragma once

#include <cstdint>
#include <optional>
#include <utility>

#include "tools/restore/server_facts.hpp"

namespace rdbkit::tools {

/// Decides the database on the server. It is the key's own, except in a cluster that has only
/// database 0: there the keys of any one database go to that, and a second one is an Error.
class DatabasePlacement {
 public:
  DatabasePlacement(const ServerFacts& facts, Diagnostics diagnostics)
      : has_databases_(facts.has_databases), diagnostics_(std::move(diagnostics)) {}

  std::uint32_t place(std::uint32_t db) {
    if (has_databases_) return db;
    if (only_db_ != db) adopt(db);
    return 0;
  }

 private:
  void adopt(std::uint32_t db);

  bool has_databases_;
  Diagnostics diagnostics_;
  std::optional<std::uint32_t> only_db_;
};

}  // namespace rdbkit::tools
