#include "rdbkit/loss_kind.hpp"

#include <array>
#include <cstddef>

namespace rdbkit {

std::string_view name_of(LossKind kind) {
  constexpr std::array<std::string_view, all_loss_kinds.size()> names{
      "field-ttls", "functions",   "arrays",    "stream-details", "vector-sets", "key-metadata",
      "modules",    "member-ttls", "cron-jobs", "foreign-types",  "key-flags"};
  return names.at(static_cast<std::size_t>(kind));
}

}  // namespace rdbkit
