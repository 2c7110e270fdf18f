#include <optional>

#include "rdb/convert/pipeline.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/output_choice.hpp"
#include "tools/cli/quantities.hpp"
#include "tools/cli/session.hpp"
#include "tools/convert/account_report.hpp"
#include "tools/convert/split_output.hpp"

namespace rdbkit::tools {
namespace {

struct ConvertOptions {
  SharedOptions shared{Purpose::writing};
  OutputChoice output;
  EditOptions edits;
  /// Empty unless the output is split.
  std::vector<rdb::Shard> shards;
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

void declare_split_options(Command& command, std::vector<rdb::Shard>& shards) {
  command.option("--split", "N", "Write a directory of N dumps, for equal ranges of cluster slots.",
                 [&shards](const std::string& text) {
                   // The most that a cluster is designed for. Each takes an open file.
                   constexpr std::uint64_t most_shards = 1000;
                   const std::uint64_t count = parse_count(text);
                   if (count == 0 || count > most_shards) {
                     throw Error{ErrorKind::usage, "give a number of shards from 1 to 1000"};
                   }
                   shards = rdb::equal_shards(static_cast<std::uint32_t>(count));
                 });
  command.option("--split-like", "NODES_FILE",
                 "Write a directory with a dump for each master in a nodes.conf, or in the output "
                 "of CLUSTER NODES.",
                 [&shards](const std::string& path) {
                   if (!shards.empty()) throw Error{ErrorKind::usage, "it cannot go with --split"};
                   shards = rdb::read_node_list(path);
                 });
}

void declare_convert_options(Command& command, ConvertOptions& options) {
  declare_output_options(command, options.output, "OUT",
                         "The dump to write, or the directory of a split. The endings .zst, .gz, "
                         ".bz2 and .xz compress it, and - is standard output.");
  declare_evict_option(command, options.edits);
  command.section("Merging and splitting");
  command.one_of(
      "--on-conflict", {"error", "first", "last", "owner"},
      "Which copy stays of a key that comes twice. The owner is the source that holds the other "
      "keys of its slot. Default: error.",
      [&conversion = options.edits.conversion](std::size_t rule) {
        conversion.on_conflict = static_cast<rdb::OnConflict>(rule);
        conversion.suspects_duplicates = true;
      });
  declare_db_map_option(command, options.edits);
  declare_split_options(command, options.shards);
  declare_edit_options(command, options.edits);
  declare_shared_options(command, options.shared);
}

/// Lets a replica resume from the output, which is sound only if no data has changed.
void copy_replication_position(const SourceInfo& source, rdb::Writer& writer) {
  // A resumed stream may run scripts by their hash, and the script cache is not carried over.
  if (source.kind != SourceKind::dump || source.aux("lua")) return;
  for (const std::string_view name : {"repl-stream-db", "repl-id", "repl-offset"}) {
    if (const auto value = source.aux(name)) writer.aux(name, *value);
  }
}

rdb::Account write_one_dump(const ConvertOptions& options, const rdb::Conversion& conversion,
                            Session& session) {
  const auto sources = session.sources();
  OutputFile file{session.environment().files, options.output.path,
                  output_options(options.output, session)};
  std::optional<rdb::Writer> writer;
  rdb::Account account = rdb::convert(sources, conversion, [&](const Profile& target) -> KeySink& {
    return writer.emplace(file, target.server, rdb::writer_options(sources, conversion, target));
  });
  if (account.unchanged) copy_replication_position(sources.front()->info(), *writer);
  writer->finish();
  file.commit();
  return account;
}

rdb::Account write_shards(const ConvertOptions& options, const rdb::Conversion& conversion,
                          Session& session) {
  const auto sources = session.sources();
  SplitOutput output{session.environment().files, options.output.path,
                     output_options(options.output, session), options.shards};
  rdb::Account account = rdb::convert(sources, conversion, [&](const Profile& target) -> KeySink& {
    return output.open(target, rdb::writer_options(sources, conversion, target));
  });
  output.commit();
  account.highest_db = 0;  // A node ignores `databases`, and its own count has been checked.
  session.console().note(output.describe());
  if (account.evicted != 0) {
    session.console().warn(
        "maxmemory was applied to all the shards together; to fit each master, split first and "
        "evict from each file");
  }
  return account;
}

}  // namespace

ExitStatus rdb_convert_main(std::span<const std::string> arguments, Environment& environment) {
  ConvertOptions options;
  Command command{"rdb-convert",
                  "convert, filter, merge, split and salvage Redis and Valkey dumps"};
  describe_rdb_convert(command);
  declare_convert_options(command, options);
  if (parse_command_line(command, arguments, environment) == nullptr) return ExitStatus::done;

  Session session{command.name(), options.shared, environment, options.edits.conversion.ttl.any()};
  check_output(options.output, options.shared.sources);
  check_stats_file(options.edits, options.output.path);
  session.open_sources();
  const rdb::Conversion conversion = make_conversion(options.edits, session);
  AccountReport report{options.edits, session};
  return report.publish(options.shards.empty() ? write_one_dump(options, conversion, session)
                                               : write_shards(options, conversion, session));
}

}  // namespace rdbkit::tools
