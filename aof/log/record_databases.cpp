#include "aof/log/record_databases.hpp"

#include "libcore/base/text.hpp"
#include "libcore/commands/command.hpp"

namespace rdbkit::aof {

std::vector<std::string_view> databases_named_by(const Record& record) {
  const std::string_view name = record.command->name;
  const Words words = record.words;
  if (name == "select" || name == "swapdb") return {words.begin() + 1, words.end()};
  if (name == "move") return {words.back()};
  for (std::size_t at = 3; name == "copy" && at + 1 < words.size(); ++at) {
    if (equals_ignoring_case(words[at], "db")) return {words[at + 1]};
  }
  return {};
}

}  // namespace rdbkit::aof
