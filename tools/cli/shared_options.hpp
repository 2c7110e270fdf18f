#pragma once

#include "rdbkit/config.hpp"
#include "rdbkit/key_format.hpp"
#include "rdbkit/role.hpp"
#include "rdbkit/source.hpp"
#include "rdbkit/target.hpp"
#include "tools/cli/command_line.hpp"
#include "tools/cli/connection_arguments.hpp"
#include "tools/cli/console.hpp"

namespace rdbkit::tools {

/// As --role spells it.
inline const char* role_word(Role role) { return role == Role::master ? "master" : "replica"; }

/// What the options that all four commands share have said.
struct SharedOptions {
  Sources sources;
  SourceOptions source;
  /// Its config is --config, then every --set.
  TargetOptions target;
  /// Only what came from --set.
  Config set_directly;
  unsigned threads = 0;
  Verbosity verbosity = Verbosity::normal;
  KeyFormat key_format = KeyFormat::escaped;
  ConnectionArguments connection;
};

/// What a command does with data, which decides the defaults that its help names.
enum class Access { reads, writes };

/// Declares SOURCE... and every shared option. Help lists sections in the order of declaration, so
/// declare the command's own options first.
void declare_shared_options(Command& command, SharedOptions& options, Access access);

/// Call after parsing. It takes the passwords for live servers, and may ask for one.
void complete_shared_options(SharedOptions& options);

}  // namespace rdbkit::tools
