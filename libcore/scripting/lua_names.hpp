#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>

namespace rdbkit::lua {

/// The names that a piece of Lua uses, in functions that never run too.
struct Names {
  /// In how many places each global is read.
  std::map<std::string, std::size_t, std::less<>> globals;
  /// The constant keys that are read from any table.
  std::set<std::string, std::less<>> fields;
  /// Every string literal, field name and global's name.
  std::set<std::string, std::less<>> strings;

  std::size_t reads_of(std::string_view global) const;
};

/// Empty if `source` does not compile.
std::optional<Names> names_in(std::string_view source);

/// `source` with each read of the global `from` changed into one of the global `to`. Locals,
/// fields, strings and comments stay as they are. Empty if that cannot be done, as where a local
/// hides `to`.
std::optional<std::string> rename_global(std::string_view source, std::string_view from,
                                         std::string_view to);

}  // namespace rdbkit::lua
