#include <map>

#include "tools/cli/commands.hpp"
#include "tools/inspect/subcommand.hpp"

namespace rdbkit::tools {
namespace {

struct SubcommandEntry {
  const char* name;
  std::unique_ptr<Subcommand> (*make)();
  const char* summary;
};

/// The first is the default.
constexpr SubcommandEntry subcommand_table[] = {
    {"summary", make_summary_subcommand, "Show the writer, keys, memory and worst big keys."},
    {"bigkeys", make_bigkeys_subcommand, "Find the keys that block a server when they are freed."},
    {"keys", make_keys_subcommand, "List every key with its size, encoding and free effort."},
    {"prefixes", make_prefixes_subcommand, "Sum keys and memory by key pattern."},
    {"expiry", make_expiry_subcommand, "Show what falls due when, and when clients will feel it."},
    {"evict", make_evict_subcommand, "Show what maxmemory and a policy would remove."},
    {"export", make_export_subcommand, "Write every key with its whole value as JSON Lines."},
    {"log", make_log_subcommand, "List the records of an append-only log."},
    {"check", make_check_subcommand, "Find all that would stop a server from loading it."},
    {"diff", make_diff_subcommand, "List the keys that differ between two sources."},
    {"report", make_report_subcommand, "Write the audit as one HTML page."},
};

}  // namespace

ExitStatus rdb_inspect_main(std::span<const std::string> arguments, Environment& environment) {
  Command root("rdb-inspect", "Answer questions about a Redis or Valkey dump, log or live server.");
  root.describe(
          "It never changes a source. Several sources are the shards of one data set. Without a "
          "subcommand it prints the summary.")
      .example("See what a dump holds", "rdb-inspect dump.rdb")
      .example("Find the keys that would block the server", "rdb-inspect bigkeys dump.rdb.zst")
      .example("Audit a live server", "rdb-inspect bigkeys redis://cache.internal")
      .example("See who owns the memory of a cluster", "rdb-inspect prefixes shard-*.rdb");

  SharedOptions options;
  std::map<const Command*, std::unique_ptr<Subcommand>> subcommands;
  for (const SubcommandEntry& entry : subcommand_table) {
    Command& command = root.subcommand(entry.name, entry.summary);
    (subcommands[&command] = entry.make())->declare(command);
    declare_shared_options(command, options, Access::reads);
  }

  const Command* chosen = parse_command_line(root, arguments, environment);
  if (chosen == nullptr) return ExitStatus::done;
  complete_shared_options(options);
  Invocation invocation{root.name(), options, environment};
  return subcommands.at(chosen)->run(invocation);
}

}  // namespace rdbkit::tools
