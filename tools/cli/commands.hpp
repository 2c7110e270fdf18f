#pragma once

#include "tools/cli/process.hpp"

/// The four commands, each a CommandMain.
namespace rdbkit::tools {

ExitStatus rdb_inspect_main(std::span<const std::string> arguments, Environment& environment);
ExitStatus rdb_convert_main(std::span<const std::string> arguments, Environment& environment);
ExitStatus aof_rewrite_main(std::span<const std::string> arguments, Environment& environment);
ExitStatus cache_restore_main(std::span<const std::string> arguments, Environment& environment);

}  // namespace rdbkit::tools
