#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tools/restore/restore_context.hpp"

namespace rdbkit::tools {

/// Finds the function libraries that a master would refuse, and loads none.
///
/// Each master compiles and runs the library's code, followed by a statement that always fails. A
/// server keeps nothing of a library whose loading fails, and its error shows how far it got.
class LibraryTrials {
 public:
  explicit LibraryTrials(RestoreContext& context) : context_(&context) {}

  /// Takes the libraries in the order in which they will be loaded. Throws Error for one that a
  /// master would refuse.
  void add(std::string_view code);

 private:
  struct Library {
    std::string name;
    /// The first line, and all that follows it.
    std::string_view header;
    std::string_view body;
  };
  /// From a function's name, in lower case, to its library's.
  using Functions = std::map<std::string, std::string>;
  /// Of the functions that a library registers, if they could be found out.
  using Names = std::optional<std::vector<std::string>>;

  bool is_name_taken(std::size_t master, const Library& library);
  Names run_body(std::size_t master, const Library& library);
  void claim_function_names(std::size_t master, const Library& library, const Names& names);
  Functions& functions_on(std::size_t master);
  KeptReply load(std::size_t master, const std::string& code);
  Error refusal(std::size_t master, const Library& library, ReplyView reply) const;

  RestoreContext* context_;
  /// What each master will have once the libraries so far are loaded.
  std::map<std::size_t, Functions> functions_;
};

}  // namespace rdbkit::tools
