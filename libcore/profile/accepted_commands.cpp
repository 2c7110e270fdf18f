#include "libcore/profile/accepted_commands.hpp"

#include <fmt/core.h>

#include "libcore/base/text.hpp"

namespace rdbkit {

bool has_command(const Server& server, std::string_view name) {
  const CommandFacts* command = find_command_facts(name);
  return command != nullptr && command->since.includes(server);
}

CommandVerdict judge_command(const Server& server, std::string_view name,
                             const CommandFacts* command, CommandWords words) {
  using Lack = CommandVerdict::Lack;
  if (command == nullptr || !command->since.includes(server)) {
    return {Lack::command, fmt::format("{} has no command {}", server.title(), quote(name))};
  }
  if (command->syntax == nullptr) return {};
  if (!command->syntax->since_of_subcommand(words).includes(server)) {
    return {Lack::subcommand, fmt::format("{} has no subcommand {} of {}", server.title(),
                                          quote(words[1]), to_upper(name))};
  }
  for (const Keyword* option : command->syntax->newer_options(words)) {
    if (option->since.includes(server)) continue;
    return {Lack::option, fmt::format("{} does not take {} with {}", server.title(), to_upper(name),
                                      option->name)};
  }
  return {};
}

}  // namespace rdbkit
