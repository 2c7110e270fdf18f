#pragma once

#include <string>

#include "tools/cli/command_line.hpp"

/// What is generated from a command's declaration.
namespace rdbkit::tools {

/// `columns` is the terminal's width, or 0.
std::string help_text(const Command& command, unsigned columns);

std::string man_page(const Command& command);
std::string bash_completion(const Command& command);
std::string zsh_completion(const Command& command);

}  // namespace rdbkit::tools
