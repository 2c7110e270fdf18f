#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "libcore/keyspace/database.hpp"
#include "libcore/keyspace/function_libraries.hpp"

namespace rdbkit {

/// All that a dump holds.
struct Dataset {
  struct ModuleData {
    ModuleId module;
    bool after_keys = false;
    std::string items;
  };

  explicit Dataset(std::uint64_t hash_seed) : seed(hash_seed) {}

  /// Made on first use, so an index may be of any size. A database never moves or goes away.
  Database& database(std::uint32_t id) { return databases.try_emplace(id, id, seed).first->second; }
  /// The first that exists from `id` on, wrapping round. There must be one.
  Database& database_from(std::uint32_t id) {
    const auto found = databases.lower_bound(id);
    return (found == databases.end() ? databases.begin() : found)->second;
  }

  std::uint64_t seed;
  std::map<std::uint32_t, Database> databases;
  FunctionLibraries functions;
  std::vector<ModuleData> module_data;
};

}  // namespace rdbkit
