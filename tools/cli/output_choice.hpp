#pragma once

#include <filesystem>
#include <string>

#include "tools/cli/command_line.hpp"

namespace rdbkit::tools {

struct OutputChoice {
  std::filesystem::path path;
  bool force = false;
};

/// Declares -o, which is required, and --force.
inline void declare_output_options(Command& command, OutputChoice& choice,
                                   const std::string& value_name, const std::string& help) {
  command.text("-o,--output", value_name, choice.path, help).required();
  command.flag("--force", choice.force, "Replace an existing output. A source is never replaced.");
}

}  // namespace rdbkit::tools
