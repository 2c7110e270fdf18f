#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

#include "libcore/commands/command.hpp"
#include "libcore/values/list_value.hpp"

namespace rdbkit {

/// What a call of LMOVEM or BLMOVEM asks for.
struct BatchMove {
  ListEnd from = ListEnd::head;
  ListEnd to = ListEnd::head;
  std::size_t count = 1;
  /// EXACTLY: nothing moves unless the source has that many elements.
  bool is_exact = false;
  /// BULK: the elements keep their order. Under OBO, each is pushed as it is popped.
  bool keeps_order = false;
};

/// Empty unless the words have the documented form. `name` is the command's usual one.
std::optional<BatchMove> parse_batch_move(std::string_view name, Arguments words);

/// These commands are built from their documentation, and were never held against a server. For a
/// call whose outcome that leaves open, this says what the call does, to follow its name in a
/// message. Empty for every other call, and for other commands.
std::optional<std::string_view> why_move_is_unconfirmed(std::string_view name, Arguments words);

}  // namespace rdbkit
