#include "libcore/profile/command_facts.hpp"

#include <cstddef>

#include "libcore/base/text.hpp"
#include "libcore/profile/command_rows.hpp"

namespace rdbkit {

Since CommandFacts::since_for(CommandWords words) const {
  if (syntax == nullptr) return since;
  Since all = since & syntax->since_of_subcommand(words);
  for (const Keyword* option : syntax->newer_options(words)) all = all & option->since;
  return all;
}

const CommandFacts* find_command_facts(std::string_view name) {
  // In a damaged log the name may be huge, and is not worth copying.
  constexpr std::size_t longest_name = 32;
  if (name.size() > longest_name) return nullptr;
  const auto index = command_rows::index_of(to_lower(name));
  return index ? &command_rows::rows[*index] : nullptr;
}

}  // namespace rdbkit
