#include "jobs/audit/background_keys.hpp"
#include "libcore/base/readable.hpp"
#include "tools/inspect/key_columns.hpp"
#include "tools/inspect/shards.hpp"
#include "tools/report/table.hpp"

namespace rdbkit::tools {
namespace {

class KeysSubcommand final : public Subcommand {
 public:
  void declare(Command& command) override {
    command
        .describe(
            "Rows come in file order while the file is read, so trust them only if the exit "
            "status is 0. CSV and JSON have more columns than the table.")
        .example("Make a spreadsheet", "rdb-inspect keys dump.rdb --format csv > keys.csv")
        .example("List some hashes", "rdb-inspect keys dump.rdb --type hash --match 'user:*'");
    declare_format_option(command, format_, OfferRdbtools::yes);
  }

  ExitStatus run(Session& session) override {
    if (session.environment().out_columns != 0) session.console().end_progress();
    const auto shards = format_.rows ? print_rows(session) : print_table(session);
    session.environment().out.flush();
    session.console().note("Keys of " + describe_reading(shards, session));
    return status_after(shards);
  }

 private:
  std::vector<ShardFacts> print_rows(Session& session) const {
    RowDocument document(session.environment().out, format_.rows.value(), key_columns(format_));
    auto shards = read_shards(session, [&](Shard& shard) {
      InTurnSink out(shard, document);
      KeyRowWriter rows(out, format_, session.shared().key_format);
      rows.set_source(shard.facts().info.file.name);
      const jobs::KeyAuditor auditor = shard.auditor();
      jobs::BackgroundKeys<jobs::KeyFigures> printer{&session.executor(),
                                                     std::bind_front(&KeyRowWriter::write, &rows)};
      shard.measure_keys([&](const KeyHeader& header, const ValueShape& value) {
        printer.add(header.name, [&] { return auditor.figures(auditor.audit(header, value)); });
      });
      printer.finish();
      rows.flush();
    });
    document.finish();
    return shards;
  }

  static std::vector<ShardFacts> print_table(Session& session) {
    using enum TableColumn::Kind;
    constexpr std::size_t batch_rows = 2000;
    Table table({{"DB", figure, 2},
                 {"TYPE", label},
                 {"ENCODING", label, 4},
                 {"ELEMENTS", figure, 1},
                 {"MEMORY"},
                 {"EFFORT", figure, 3},
                 {"TTL"},
                 {"KEY", elastic}},
                session.environment().out_columns);
    StreamSink out(session.environment().out);
    auto shards = read_shards(session, [&](Shard& shard) {
      shard.await_turn();
      const jobs::KeyAuditor auditor = shard.auditor();
      shard.measure_keys([&](const KeyHeader& header, const ValueShape& value) {
        const jobs::KeyFigures key = auditor.figures(auditor.audit(header, value));
        table.add_row({std::to_string(key.db), type_name(key),
                       std::string(name_of(key.loaded.encoding)), readable_count(key.elements),
                       readable_size(key.loaded.size_in_bytes), readable_effort(key),
                       readable_ttl(key, shard.facts().now),
                       key_text(header.name, session.shared().key_format)});
        if (table.row_count() == batch_rows) out.write(table.take_text());
      });
    });
    out.write(table.take_text());
    return shards;
  }

  FormatChoice format_;
};

}  // namespace

std::unique_ptr<Subcommand> make_keys_subcommand() { return std::make_unique<KeysSubcommand>(); }

}  // namespace rdbkit::tools
