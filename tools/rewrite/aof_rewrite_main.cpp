#include <fmt/core.h>

#include "libcore/base/compression.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/rewrite.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/invocation.hpp"
#include "tools/cli/output_choice.hpp"
#include "tools/convert/account_report.hpp"
#include "tools/convert/edit_options.hpp"

namespace rdbkit::tools {
namespace {

struct RewriteArguments {
  SharedOptions shared;
  OutputChoice output;
  std::filesystem::path stats_file;
  RewriteOptions job;
};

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

void declare_rewrite_options(Command& command, RewriteArguments& given) {
  RewriteOptions& options = given.job;
  declare_output_options(command, given.output, "OUT",
                         "The directory or file to write. For a single file, the endings .zst, "
                         ".gz, .bz2, .xz and .lz4 compress it, and - is standard output.");
  command.choice<aof::Layout>("--layout", options.layout, {"multi-part", "single"},
                              "A directory with a manifest, or one file. Default: the source's; "
                              "for a dump, the target's.");
  command.choice<aof::BaseForm>("--base", options.base, {"rdb", "resp"},
                                "Write the data as a dump, which is the default, or as commands.");
  command.text("--deletions", "FILE", options.deletions_file,
               "Also write the records, such as DEL and HDEL, that a master would propagate for "
               "what expired or was evicted.");
  command.flag("--keep-history", options.keeps_history,
               "Copy the records instead of compacting them, and append those deletions.");
  declare_evict_option(command, options.evict);
  declare_edit_options(command, options.edits);
  declare_stats_option(command, given.stats_file);
  declare_shared_options(command, given.shared, Access::writes);
}

void add_statistics(const RewriteResult& result, AccountReport& report) {
  report.add_statistic("records", result.records);
  report.add_statistic("records_failed", result.records_failed);
  report.add_statistic("records_left_out", result.records_left_out);
  report.add_statistic("deletions", result.deletions.value_or(0));
  report.add_statistic("bytes_read", result.bytes_read);
  report.add_statistic("bytes_torn", result.bytes_torn);
  report.add_statistic("bytes_written", result.bytes_written);
  report.add_statistic("records_not_replayed", result.records_not_replayed);
  report.add_statistic("records_lost", result.records_lost);
  report.add_statistic("module_records", result.module_records);
  report.add_statistic("keys_carried", result.keys_carried);
  report.add_statistic("records_carried", result.records_carried);
}

std::string describe_records(const RewriteResult& result) {
  const std::uint64_t replayed =
      result.records - result.records_not_replayed - result.records_lost - result.module_records;
  std::string text = fmt::format("  {} replayed", counted(replayed, "record"));
  const auto add = [&text](std::uint64_t count, std::string_view fate) {
    if (count != 0) text += fmt::format(", {} {}", readable_count(count), fate);
  };
  add(result.module_records, "of modules");
  add(result.records_not_replayed, "only copied");
  add(result.records_lost, "lost");
  add(result.records_failed, "failed and skipped");
  add(result.records_left_out, "left out");
  if (result.deletions) text += fmt::format(", {} written", counted(*result.deletions, "deletion"));
  text += fmt::format("; {} became {}\n", readable_size(result.bytes_read),
                      readable_size(result.bytes_written));
  if (result.keys_carried == 0) return text;
  return text + fmt::format("  {} carried over for {} that module commands wrote\n",
                            counted(result.records_carried, "record"),
                            counted(result.keys_carried, "key"));
}

/// What a person must do so that the target starts on the log that was written at `path`.
std::string steps_to_install(const RewriteResult& log, const std::filesystem::path& path) {
  const std::string name = printable(log.appendfilename);
  const std::string directory = printable(log.appenddirname);
  const bool is_directory = log.layout == aof::Layout::multi_part;
  // A server that finds a manifest ignores a single file.
  const std::string old_log = is_directory                   ? directory
                              : log.target_prefers_directory ? name + " and " + directory
                                                             : name;
  const std::string result = path == "-" ? "the output" : printable(path.string());
  return fmt::format(
      "To put it in place:\n"
      "  1. Stop the server. What it has written since the source was read is not in the result.\n"
      "  2. In its data directory, move any {} aside.\n"
      "  3. {} {} there as {}, owned by the server's user.\n"
      "  4. Start it with 'appendonly yes'{} and 'appendfilename {}'.",
      old_log, compression_of_name(path) == Compression::none ? "Move" : "Decompress", result,
      is_directory ? directory : name, is_directory ? ", 'appenddirname " + directory + "'" : "",
      name);
}

}  // namespace

ExitStatus aof_rewrite_main(std::span<const std::string> arguments, Environment& environment) {
  RewriteArguments given;
  Command command{"aof-rewrite", "Compact, cut and repair Redis and Valkey append-only logs."};
  describe_aof_rewrite(command);
  declare_rewrite_options(command, given);
  if (parse_command_line(command, arguments, environment) == nullptr) return ExitStatus::done;
  complete_shared_options(given.shared);

  Invocation invocation{command.name(), given.shared, environment};
  RewriteOptions& options = given.job;
  AccountReport report{given.stats_file, {given.output.path, options.deletions_file}, invocation};
  options.source = given.shared.source;
  options.target = given.shared.target;
  options.evict = options.evict || implies_eviction(invocation);
  options.replace = given.output.force;

  const RewriteResult result =
      rewrite_log(given.shared.sources, given.output.path, options, invocation.context());
  add_statistics(result, report);
  const ExitStatus status = report.publish(result.account);
  invocation.console().note(describe_records(result) + steps_to_install(result, given.output.path));
  return status;
}

}  // namespace rdbkit::tools
