
#include "rdbkit/keys.hpp"
#include "libcore/base/readable.hpp"
#include "tools/inspect/key_columns.hpp"
#include "tools/inspect/reading_text.hpp"
#include "tools/inspect/subcommand.hpp"
#include "tools/report/table.hpp"

namespace rdbkit::tools {
namespace {

/// Prints keys for people, a batch of rows at a time.
class KeyTable final : public KeyListener {
 public:
  KeyTable(const Environment& environment, KeyFormat key_format)
      : table_(columns(), environment.out_columns),
        out_(environment.out),
        key_format_(key_format) {}

  void begin_source(const SourceFacts& source) override { now_ = source.now; }

  void key(std::string_view name, const KeyFigures& key) override {
    constexpr std::size_t batch_rows = 2000;
    table_.add_row({std::to_string(key.db), type_name(key.type, key.module), encoding_name(key),
                    readable_elements(key), readable_memory(key), readable_effort(key),
                    readable_ttl(key, now_), key_text(name, key_format_)});
    if (table_.row_count() == batch_rows) out_.write(table_.take_text());
  }

  void finish() { out_.write(table_.take_text()); }

 private:
  static std::vector<TableColumn> columns() {
    using enum TableColumn::Kind;
    return {{"DB", figure, 2},
            {"TYPE", label},
            {"ENCODING", label, 4},
            {"ELEMENTS", figure, 1},
            {"MEMORY"},
            {"EFFORT", figure, 3},
            {"TTL"},
            {"KEY", elastic}};
  }

  Table table_;
  StreamSink out_;
  KeyFormat key_format_;
  UnixMs now_ = 0;
};

template <class Printer>
Reading print_keys(Printer& printer, const Invocation& invocation) {
  Reading reading =
      estimate_keys(invocation.shared().sources, printer,
                    with_shared_options(ReadingOptions{}, invocation), invocation.context());
  printer.finish();
  return reading;
}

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

  ExitStatus run(Invocation& invocation) override {
    if (invocation.environment().out_columns != 0) invocation.console().end_progress();
    const Reading reading = print(invocation);
    invocation.environment().out.flush();
    invocation.console().note("Keys of " + describe_reading(reading));
    return status_after(reading, invocation);
  }

 private:
  Reading print(const Invocation& invocation) const {
    const KeyFormat key_format = invocation.shared().key_format;
    if (format_.rows) {
      KeyRowWriter rows{invocation.environment().out, format_, key_format};
      return print_keys(rows, invocation);
    }
    KeyTable table{invocation.environment(), key_format};
    return print_keys(table, invocation);
  }

  FormatChoice format_;
};

}  // namespace

std::unique_ptr<Subcommand> make_keys_subcommand() { return std::make_unique<KeysSubcommand>(); }

}  // namespace rdbkit::tools
