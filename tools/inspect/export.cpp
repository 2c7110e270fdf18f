#include <atomic>

#include "libcore/base/readable.hpp"
#include "tools/inspect/export_writer.hpp"
#include "tools/inspect/shards.hpp"
#include "tools/inspect/subcommand.hpp"

namespace rdbkit::tools {
namespace {

class ExportSubcommand final : public Subcommand {
 public:
  void declare(Command& command) override {
    command
        .describe(
            "Each key is one JSON object, written while the file is read, so trust the output only "
            "if the exit status is 0. In its strings, \\xHH stands for one byte.")
        .example("Export everything", "rdb-inspect export dump.rdb > keys.jsonl")
        .example("Look at one value", "rdb-inspect export dump.rdb --match user:42 | jq .value");
    command.one_of("--format", {"jsonl", "json"},
                   "One object on each line, or one array of them. Default: jsonl.",
                   [this](std::size_t index) {
                     options_.format = index == 0 ? RowFormat::jsonl : RowFormat::json;
                   });
    command.flag("--functions", options_.with_functions,
                 "Also write each function library, as an object without a key.");
  }

  ExitStatus run(Session& session) override {
    if (session.environment().out_columns != 0) session.console().end_progress();
    options_.key_format = session.shared().key_format;
    RowDocument document(session.environment().out, options_.format, {});
    std::atomic<std::uint64_t> keys = 0;
    const auto shards = read_shards(session, [&](Shard& shard) {
      InTurnSink out(shard, document);
      ExportWriter writer(out, options_);
      shard.drain_into(writer);
      writer.flush();
      shard.warn_of_empty_keys(writer.empty_keys());
      keys += writer.keys_written();
    });
    document.finish();
    session.environment().out.flush();
    session.console().note(counted(keys, "key") + " of " + describe_reading(shards, session));
    return status_after(shards);
  }

 private:
  ExportWriter::Options options_;
};

}  // namespace

std::unique_ptr<Subcommand> make_export_subcommand() {
  return std::make_unique<ExportSubcommand>();
}

}  // namespace rdbkit::tools
