#pragma once

#include <filesystem>

#include "rdb/convert/pipeline.hpp"
#include "tools/cli/command_line.hpp"

namespace rdbkit::tools {

class Session;

/// The options that the three writing commands have in common, beyond SharedOptions.
struct EditOptions {
  /// The part that these options set. make_conversion() adds the rest.
  rdb::Conversion conversion;
  /// Empty without --stats.
  std::filesystem::path stats_file;
  bool offers_eviction = false;
};

/// --ttl-shift, --ttl-strip, --ttl-jitter, --lossy, --drop-module and --stats.
void declare_edit_options(Command& command, EditOptions& options);
/// --map-db.
void declare_db_map_option(Command& command, EditOptions& options);
/// --evict. Only where it is declared does `--set maxmemory=SIZE` imply it.
void declare_evict_option(Command& command, EditOptions& options);

/// Throws a usage Error if --stats names `output`, which it would then replace, or a file in it.
void check_stats_file(const EditOptions& options, const std::filesystem::path& output);

/// Joins the edits with the session's filters, role, time, target, settings and seed, once its
/// sources are open. Warnings and losses go to its console. Throws a usage Error for options that
/// contradict each other.
rdb::Conversion make_conversion(const EditOptions& options, Session& session);

}  // namespace rdbkit::tools
