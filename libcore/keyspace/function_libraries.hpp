#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace rdbkit {

/// The source text of function libraries. The engine keeps them, but never runs them.
class FunctionLibraries {
 public:
  /// The name in a library's first line, "#!lua name=...", if it has one.
  static std::optional<std::string> name_in(std::string_view code);

  /// From a library's name to its code.
  std::map<std::string, std::string, std::less<>> by_name;
};

}  // namespace rdbkit
