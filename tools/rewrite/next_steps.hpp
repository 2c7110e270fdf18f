#pragma once

#include <filesystem>
#include <string>

#include "aof/log/log_output.hpp"
#include "libcore/profile/settings.hpp"

namespace rdbkit::tools {

/// What a person must do so that `target` starts on the log that was written at `path`.
std::string steps_to_install(const aof::LogOutput& log, const std::filesystem::path& path,
                             const Profile& target);

}  // namespace rdbkit::tools
