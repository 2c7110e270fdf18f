#include "tools/rewrite/rewrite_options.hpp"

#include "aof/source/data_directory.hpp"
#include "libcore/io/compression.hpp"

namespace rdbkit::tools {
namespace {

namespace fs = std::filesystem;

void describe_aof_rewrite(Command& command) {
  command
      .describe(
          "Replays a log as a server would load it, and writes the shortest log that holds the "
          "same data. SOURCE may also be a dump. The source is never changed, and the output "
          "appears whole or not at all.")
      .example("Compact a log", "aof-rewrite appendonlydir -o compact")
      .example("Undo a flush", "aof-rewrite appendonlydir --until-command flushall -o before")
      .example("Go back to a moment",
               "aof-rewrite appendonlydir --until 2026-03-01T12:00:00Z -o noon")
      .example("Keep what is left of a damaged log", "aof-rewrite appendonlydir --salvage -o saved")
      .example("Make the log that 'appendonly yes' needs", "aof-rewrite dump.rdb -o appendonlydir")
      .example("Fill an empty server",
               "aof-rewrite appendonlydir --base resp -o - | redis-cli --pipe");
}

void check_history_options(const RewriteOptions& options) {
  const rdb::Conversion& edits = options.edits.conversion;
  if (edits.ttl.any() || !options.shared.selection.selects_everything() ||
      !edits.dropped_modules.empty()) {
    throw Error{ErrorKind::usage,
                "--keep-history copies records as they are, so it takes no filters or TTL edits"};
  }
}

void check_output_directory(const fs::path& path) {
  std::error_code absent;
  if (path == "-" || !fs::is_directory(path, absent) || aof::holds_only_a_log(path)) return;
  throw Error{ErrorKind::usage, "this directory holds more than a log, so it is never replaced"}
      .in_file(path.string())
      .with_advice("name a new directory, perhaps inside this one");
}

void check_deletions_file(const RewriteOptions& options) {
  if (options.deletions_file.empty()) return;
  check_output({options.deletions_file, options.output.force}, options.shared.sources);
  check_stats_file(options.edits, options.deletions_file);
  if (will_lie_within(options.deletions_file, options.output.path)) {
    throw Error{ErrorKind::usage, "--deletions needs a path apart from the output"};
  }
}

}  // namespace

void declare_rewrite_options(Command& command, RewriteOptions& options) {
  describe_aof_rewrite(command);
  declare_output_options(command, options.output, "OUT",
                         "The directory or file to write. For a single file, the endings .zst, "
                         ".gz, .bz2 and .xz compress it, and - is standard output.");
  command.choice<aof::Layout>("--layout", options.layout, {"multi-part", "single"},
                              "A directory with a manifest, or one file. Default: the source's; "
                              "for a dump, the target's.");
  command.choice<aof::BaseForm>("--base", options.base, {"rdb", "resp"},
                                "Write the data as a dump, which is the default, or as commands.");
  command.text("--deletions", "FILE", options.deletions_file,
               "Also write the DEL, UNLINK and HDEL records that a master would propagate for "
               "what expired or was evicted.");
  command.flag("--keep-history", options.keeps_history,
               "Copy the records instead of compacting them, and append those deletions.");
  declare_evict_option(command, options.edits);
  declare_edit_options(command, options.edits);
  declare_shared_options(command, options.shared);
}

void check_rewrite_options(const RewriteOptions& options) {
  if (options.shared.sources.size() != 1) {
    throw Error{ErrorKind::usage, "aof-rewrite takes one source"}.with_advice(
        "name a log's directory rather than its parts; rdb-convert merges shards");
  }
  if (options.keeps_history) check_history_options(options);
  if (options.layout == aof::Layout::multi_part && can_only_be_one_file(options.output.path)) {
    throw Error{ErrorKind::usage,
                "a multi-part log is a directory: it cannot be piped or compressed"}
        .with_advice("use --layout single");
  }
  check_output({options.output.path, true}, options.shared.sources);
  check_output_directory(options.output.path);
  check_output(options.output, options.shared.sources);
  check_stats_file(options.edits, options.output.path);
  check_deletions_file(options);
}

bool can_only_be_one_file(const fs::path& output) {
  std::error_code absent;
  return output == "-" || compression_of_name(output) != Compression::none ||
         fs::is_other(output, absent);
}

}  // namespace rdbkit::tools
