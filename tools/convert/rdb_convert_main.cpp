#include <fmt/core.h>

#include <cerrno>
#include <cstdint>

#include "libcore/base/readable.hpp"
#include "rdbkit/convert.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/invocation.hpp"
#include "tools/cli/output_choice.hpp"
#include "tools/cli/quantities.hpp"
#include "tools/convert/account_report.hpp"
#include "tools/convert/edit_options.hpp"

namespace rdbkit::tools {
namespace {

struct ConvertArguments {
  SharedOptions shared;
  OutputChoice output;
  std::filesystem::path stats_file;
  /// Only its `conversion` counts unless `splits`.
  SplitOptions job;
  bool splits = false;
};

void describe_rdb_convert(Command& command) {
  command
      .describe(
          "Reads dumps or logs and writes one dump, for the same server or for any other. Several "
          "sources are merged as the shards of one dataset. The sources are never changed, and the "
          "output appears whole or not at all.")
      .example("Move from Redis 8 to Valkey",
               "rdb-convert dump.rdb --target valkey-9.1 -o valkey.rdb")
      .example("Roll back, dropping what the older server cannot hold",
               "rdb-convert dump.rdb --target redis-7.2 --lossy -o old.rdb")
      .example("Restore an old backup with the TTLs that it had",
               "rdb-convert backup.rdb.zst --ttl-shift auto --ttl-jitter 10m -o dump.rdb")
      .example("Fit a smaller server",
               "rdb-convert dump.rdb --set maxmemory=2gb --set maxmemory-policy=allkeys-lru -o "
               "small.rdb")
      .example("Merge a cluster's shards", "rdb-convert shard-*.rdb -o all.rdb")
      .example("Split a dump for a cluster",
               "rdb-convert dump.rdb --split-like nodes.conf -o shards")
      .example("Keep what is left of a damaged dump",
               "rdb-convert broken.rdb --salvage -o saved.rdb");
}

void declare_split_options(Command& command, ConvertArguments& given) {
  command.option("--split", "N", "Write a directory of N dumps, for equal ranges of cluster slots.",
                 [&given](const std::string& text) {
                   const std::uint64_t count = parse_count(text);
                   if (count == 0 || count > SplitOptions::most_shards) {
                     throw Error{ErrorKind::usage, "give a number of shards from 1 to 1000"};
                   }
                   given.job.shard_count = static_cast<std::uint32_t>(count);
                   given.splits = true;
                 });
  command.option("--split-like", "NODES_FILE",
                 "Write a directory with a dump for each master in a nodes.conf, or in the output "
                 "of CLUSTER NODES.",
                 [&given](const std::string& path) {
                   if (given.splits) throw Error{ErrorKind::usage, "it cannot go with --split"};
                   if (path.empty()) throw Error::from_errno(ENOENT, "open", path);
                   given.job.node_list = path;
                   given.splits = true;
                 });
}

void declare_convert_options(Command& command, ConvertArguments& given) {
  ConvertOptions& options = given.job.conversion;
  declare_output_options(command, given.output, "OUT",
                         "The dump to write, or the directory of a split. The endings .zst, .gz, "
                         ".bz2, .xz and .lz4 compress it, and - is standard output.");
  declare_evict_option(command, options.evict);
  command.section("Merging and splitting");
  command.choice<OnConflict>(
      "--on-conflict", options.on_conflict, {"error", "first", "last", "owner"},
      "Which copy stays of a key that comes twice. The owner is the source that holds the other "
      "keys of its slot. Default: error.");
  declare_db_map_option(command, options.edits);
  declare_split_options(command, given);
  declare_edit_options(command, options.edits);
  declare_stats_option(command, given.stats_file);
  declare_shared_options(command, given.shared, Access::writes);
}

std::string describe_files(const SplitResult& result) {
  std::string text;
  for (const SplitResult::File& file : result.files) {
    text += fmt::format("{}: {} in {}\n", file.name, counted(file.keys, "key"),
                        counted(file.slots, "slot"));
  }
  return text;
}

}  // namespace

ExitStatus rdb_convert_main(std::span<const std::string> arguments, Environment& environment) {
  ConvertArguments given;
  Command command{"rdb-convert",
                  "convert, filter, merge, split and salvage Redis and Valkey dumps"};
  describe_rdb_convert(command);
  declare_convert_options(command, given);
  if (parse_command_line(command, arguments, environment) == nullptr) return ExitStatus::done;
  complete_shared_options(given.shared);

  Invocation invocation{command.name(), given.shared, environment};
  AccountReport report{given.stats_file, {given.output.path}, invocation};
  ConvertOptions& options = given.job.conversion;
  options.source = given.shared.source;
  options.target = given.shared.target;
  options.evict = options.evict || implies_eviction(invocation);
  options.replace = given.output.force;

  const Sources& sources = given.shared.sources;
  if (!given.splits) {
    return report.publish(convert(sources, given.output.path, options, invocation.context()));
  }
  const SplitResult result = split(sources, given.output.path, given.job, invocation.context());
  invocation.console().note(describe_files(result));
  return report.publish(result.account);
}

}  // namespace rdbkit::tools
