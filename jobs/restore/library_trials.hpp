#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <string_view>

#include "jobs/restore/destination.hpp"
#include "libcore/scripting/library_loader.hpp"

namespace rdbkit::jobs {

/// Finds the function libraries that a master would refuse, and loads none.
///
/// A library's code is judged in rdbkit's own sandbox. Each master is then asked about its name,
/// and about the names of its functions.
class LibraryTrials {
 public:
  explicit LibraryTrials(Destination& destination) : destination_(&destination) {}

  /// Takes the libraries in the order in which they will be loaded. Throws Error for one that a
  /// master would refuse.
  void add(std::string_view code);

 private:
  /// From a function's name, in lower case, to its library's.
  using Functions = std::map<std::string, std::string>;

  void check_code(std::string_view code, const LibraryVerdict& library);
  bool is_name_taken(std::size_t master, const std::string& name);
  void claim_function_names(std::size_t master, const LibraryVerdict& library);
  Functions& functions_on(std::size_t master);

  Destination* destination_;
  /// For each master, the functions that it will have once the libraries added so far are loaded.
  std::map<std::size_t, Functions> functions_;
};

}  // namespace rdbkit::jobs
