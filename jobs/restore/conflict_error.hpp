#pragma once

#include <string>
#include <string_view>

#include "libcore/base/phrase_format.hpp"
#include "rdbkit/error.hpp"
#include "rdbkit/restore.hpp"

namespace rdbkit::jobs {

/// The Error for IfPresent::error. `what` is such as "3 of the keys". The advice keeps the rule's
/// `prefers_owner`, so that a second run picks the same copies.
inline Error conflict_error(const ConflictRule& rule, std::string_view what) {
  const std::string owner = rule.prefers_owner ? "owner," : "";
  return Error{ErrorKind::unsupported, "the server already has " + std::string{what}}.with_advice(
      phrase("choose {} or {}", Remedy{Remedy::on_conflict, owner + "skip"},
             Remedy{Remedy::on_conflict, owner + "replace"}));
}

}  // namespace rdbkit::jobs
