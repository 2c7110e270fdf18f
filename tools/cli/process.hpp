#pragma once

#include <span>
#include <string>
#include <string_view>

#include "tools/cli/environment.hpp"
#include "tools/cli/exit_status.hpp"

namespace rdbkit::tools {

/// A whole command. `arguments` leaves out the program's name. It may throw.
using CommandMain = ExitStatus (*)(std::span<const std::string> arguments,
                                   Environment& environment);

/// Runs a command, and turns what it throws into a message and an exit status.
ExitStatus run_command(std::string_view name, CommandMain command,
                       std::span<const std::string> arguments, Environment& environment);

/// The body of main(): run_command() in the real environment, where a signal that ends the
/// process first removes its temporary files.
int run_process(std::string_view name, CommandMain command, int argc, char** argv);

}  // namespace rdbkit::tools
