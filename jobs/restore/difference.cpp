#include "jobs/restore/difference.hpp"

#include <array>
#include <string_view>
#include <utility>
#include <vector>

namespace rdbkit::jobs {

std::string Aspects::describe() const {
  constexpr auto wordings = std::to_array<std::pair<Aspect, std::string_view>>({
      {Aspect::type, "another type"},
      {Aspect::value, "another value"},
      {Aspect::deadline, "another deadline"},
      {Aspect::field_deadlines, "other field deadlines"},
      {Aspect::groups, "other groups"},
      {Aspect::consumers, "other consumers"},
      {Aspect::pending_entries, "other pending entries"},
      {Aspect::delivery_times, "other delivery times"},
      {Aspect::delivery_counts, "other delivery counts"},
  });
  if (has(Aspect::missing)) return "is missing";
  std::vector<std::string_view> parts;
  for (const auto& [aspect, wording] : wordings) {
    if (has(aspect)) parts.push_back(wording);
  }
  std::string text = "has ";
  for (std::size_t i = 0; i < parts.size(); ++i) {
    text.append(i == 0 ? "" : i + 1 == parts.size() ? " and " : ", ").append(parts[i]);
  }
  return text;
}

}  // namespace rdbkit::jobs
