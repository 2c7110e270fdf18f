#pragma once

#include <string_view>
#include <vector>

#include "libcore/commands/command.hpp"

namespace rdbkit {

/// By name, in any letter case. Null if the engine has no such command. Safe on any thread.
const CommandSpec* find_command(std::string_view name);

/// Every command, in order of name.
std::vector<const CommandSpec*> all_commands();

}  // namespace rdbkit
