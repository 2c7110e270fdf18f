#pragma once

#include "jobs/restore/conflict_rule.hpp"
#include "net/dispatcher.hpp"
#include "tools/cli/shared_options.hpp"
#include "tools/convert/edit_options.hpp"

namespace rdbkit::tools {

struct RestoreOptions {
  SharedOptions shared;
  Edits edits;
  std::filesystem::path stats_file;
  net::DispatcherOptions dispatcher;
  jobs::ConflictRule conflicts;
  bool ask_for_password = false;
  bool verify = false;
  bool dry_run = false;
  bool allow_eviction = false;
};

/// The command line of cache-restore, whose handlers fill `options`.
Command declare_restore_command(RestoreOptions& options);

/// After parsing: refuses options that contradict each other, and fetches the password.
void complete_restore_options(RestoreOptions& options);

}  // namespace rdbkit::tools
