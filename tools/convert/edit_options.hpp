#pragma once

#include <filesystem>

#include "rdbkit/edits.hpp"
#include "tools/cli/command_line.hpp"
#include "tools/cli/invocation.hpp"

/// The options that the three writing commands have in common, beyond SharedOptions.
namespace rdbkit::tools {

/// --ttl-shift, --ttl-strip, --ttl-jitter, --lossy and --drop-module.
void declare_edit_options(Command& command, Edits& edits);
/// --map-db.
void declare_db_map_option(Command& command, Edits& edits);
/// --evict.
void declare_evict_option(Command& command, bool& evict);

/// Whether `--set maxmemory=SIZE` was given. A limit in a --config does not count, since nearly
/// every server's configuration has one.
bool sets_memory_limit(const SharedOptions& shared);

/// For a command with --evict that was not given it: whether --set implies it. Warns a replica that
/// its limit has no effect.
bool implies_eviction(Invocation& invocation);

}  // namespace rdbkit::tools
