#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/profile/server.hpp"

namespace rdbkit {

/// What a server does when it is given a function library.
struct LibraryVerdict {
  enum class Outcome : std::uint8_t { loads, refuses, crashes, unjudged };

  Outcome outcome = Outcome::loads;
  /// Unless it loads: why. Safe to print.
  std::string cause;
  /// Empty if its first line gives none.
  std::string name;
  std::vector<std::string> functions;

  bool is_bad() const { return outcome == Outcome::refuses || outcome == Outcome::crashes; }
};

/// Runs the library's top level, as `server` would, in a sandbox. No function of it is called.
LibraryVerdict load_library(const Server& server, std::string_view code);

/// Whether Valkey loads the library and Redis does not.
bool is_only_for_valkey(std::string_view code);

/// The Lua in a library's code: all from the end of its first line on.
std::string_view lua_of_library(std::string_view code);

/// The functions of the libraries that a server has loaded. No two libraries may share a name.
class FunctionNames {
 public:
  /// Adds a library that loads by itself, or changes the verdict if another has one of its names.
  void add(LibraryVerdict& library);

 private:
  /// From a function's name, in lower case, to its library's.
  std::map<std::string, std::string> owners_;
};

}  // namespace rdbkit
