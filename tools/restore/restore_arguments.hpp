#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <string>

#include "rdbkit/follow.hpp"
#include "rdbkit/restore.hpp"
#include "tools/cli/command_line.hpp"
#include "tools/cli/shared_options.hpp"

namespace rdbkit::tools {

/// What the command line of cache-restore has said.
struct RestoreArguments {
  SharedOptions shared;
  std::string url;
  std::filesystem::path stats_file;
  RestoreOptions job;
  bool follows = false;
  std::optional<std::chrono::microseconds> until_idle;
  std::optional<std::chrono::microseconds> retry_for;
  std::filesystem::path state_file;
};

/// The command line of cache-restore, whose handlers fill `given`.
Command declare_restore_command(RestoreArguments& given);

/// After parsing: fills in the rest of `given.job`, refuses options that contradict each other, and
/// fetches the password.
void complete_restore_arguments(RestoreArguments& given);

FollowOptions follow_options(const RestoreArguments& given);

}  // namespace rdbkit::tools
