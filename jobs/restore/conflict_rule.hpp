#pragma once

#include <string>
#include <string_view>

#include "rdbkit/error.hpp"

namespace rdbkit::jobs {

/// What to do about a key or a function library that the server already has.
enum class IfPresent { error, skip, replace };

/// What --on-conflict chose.
struct ConflictRule {
  IfPresent if_present = IfPresent::error;
  /// Between sources, the copy stays whose source holds the slot. Otherwise `if_present` decides
  /// that too, as if the sources were restored one after another.
  bool prefers_owner = false;

  /// The option that does `choice` on the server, and still picks the same copies by their owner.
  std::string option_for(IfPresent choice) const {
    return std::string{"--on-conflict "} + (prefers_owner ? "owner," : "") +
           (choice == IfPresent::replace ? "replace" : "skip");
  }

  /// The Error for `IfPresent::error`. `what` is such as "3 of the keys".
  Error error(std::string_view what) const {
    return Error{ErrorKind::unsupported, "the server already has " + std::string{what}}.with_advice(
        "choose " + option_for(IfPresent::skip) + " or " + option_for(IfPresent::replace));
  }
};

}  // namespace rdbkit::jobs
