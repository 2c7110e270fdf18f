#include "libcore/flow/source_info.hpp"

namespace rdbkit {

std::optional<std::string_view> SourceInfo::aux(std::string_view name) const {
  for (const auto& [field, value] : aux_fields) {
    if (field == name) return value;
  }
  return std::nullopt;
}

}  // namespace rdbkit
