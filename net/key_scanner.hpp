#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "net/dispatcher.hpp"

namespace rdbkit::net {

/// Lists the names in one database of one master with SCAN. A name may come more than once.
class KeyScanner {
 public:
  /// If there is just one of `patterns`, the server leaves out the names that do not match it.
  KeyScanner(Dispatcher& dispatcher, std::size_t master, std::uint32_t db,
             std::span<const std::string> patterns);

  /// The next names, perhaps none. Nothing at the end. Throws Error if the server refuses.
  std::optional<std::vector<std::string>> next();

 private:
  Dispatcher* dispatcher_;
  std::size_t master_;
  std::uint32_t db_;
  std::string pattern_;
  std::optional<std::string> cursor_ = "0";
};

bool allows_scan(Dispatcher& dispatcher, std::size_t master);

/// The reply that SELECT gets. Database 0 is selected afterwards.
KeptReply try_select(Dispatcher& dispatcher, std::size_t master, std::uint32_t db);

/// The databases of a master that hold keys. Nothing if it denies both INFO and SELECT.
std::optional<std::vector<std::uint32_t>> list_databases(Dispatcher& dispatcher,
                                                         std::size_t master);

}  // namespace rdbkit::net
