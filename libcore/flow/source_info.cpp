#include "libcore/flow/source_info.hpp"

namespace rdbkit {

void add_lost_range(std::vector<LostRange>& lost, LostRange range) {
  constexpr std::size_t most_listed = 1000;
  if (lost.size() >= most_listed) {
    range.cause = "more damaged places than can be listed; the sound records among them are kept";
    if (lost.back().cause == range.cause && lost.back().file == range.file) {
      lost.back().end = range.end;
      return;
    }
  }
  lost.push_back(std::move(range));
}

std::optional<std::string_view> SourceInfo::aux(std::string_view name) const {
  for (const auto& [field, value] : aux_fields) {
    if (field == name) return value;
  }
  return std::nullopt;
}

}  // namespace rdbkit
