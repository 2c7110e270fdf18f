#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <optional>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/log_records.hpp"
#include "tools/inspect/subcommand.hpp"
#include "tools/report/table.hpp"

namespace rdbkit::tools {
namespace {

constexpr std::array<std::string_view, 7> record_columns{
    "file", "offset", "time", "database", "command", "key", "arguments"};

class RecordPrinter {
 public:
  virtual ~RecordPrinter() = default;

  virtual void print(const LogRecord& record) = 0;
  /// Writes what is still buffered.
  virtual void flush() = 0;
  /// Closes the document, after the last flush().
  virtual void finish() {}
};

class RecordRows final : public RecordPrinter {
 public:
  RecordRows(KeyFormat key_format, std::ostream& out, RowFormat format)
      : key_format_(format == RowFormat::csv ? outside_json(key_format) : key_format),
        document_(out, format, record_columns),
        rows_(document_, format, record_columns, key_format) {}

  void flush() override { rows_.flush(); }
  void finish() override { document_.finish(); }

 private:
  void print(const LogRecord& record) override {
    rows_.text(record.file).number(record.offset).time(record.time);
    rows_.number(std::uint64_t{record.db}).text(to_upper(record.words[0]));
    record.first_key ? rows_.key(*record.first_key) : rows_.null();
    rows_.verbatim(arguments_cell(record.words.subspan(1))).end_row();
  }

  /// A JSON array, which in CSV is one quoted field.
  std::string_view arguments_cell(std::span<const std::string_view> arguments) {
    array_ = "[";
    for (const std::string_view argument : arguments) {
      if (array_.size() > 1) array_ += ',';
      append_json_string(array_, argument, key_format_);
    }
    array_ += ']';
    if (rows_.format() != RowFormat::csv) return array_;
    field_ = "\"";
    for (const char c : array_) field_.append(c == '"' ? 2 : 1, c);
    return field_ += '"';
  }

  KeyFormat key_format_;
  RowDocument document_;
  RowWriter rows_;
  std::string array_;
  std::string field_;
};

class RecordTable final : public RecordPrinter {
 public:
  RecordTable(KeyFormat key_format, const Environment& environment)
      : key_format_(key_format),
        out_(environment.out),
        table_({{"FILE:OFFSET", TableColumn::Kind::label},
                {"TIME", TableColumn::Kind::label, 1},
                {"DB"},
                {"RECORD", TableColumn::Kind::elastic}},
               environment.out_columns) {}

  void flush() override { out_.write(table_.take_text()); }

 private:
  static constexpr std::size_t rows_at_a_time = 2000;
  static constexpr std::size_t longest_word = 100;
  static constexpr std::size_t longest_record = 300;

  void print(const LogRecord& record) override {
    std::string text = printable(to_upper(record.words[0].substr(0, longest_word)));
    for (const std::string_view word : record.words.subspan(1)) {
      text += ' ';
      if (text.size() > longest_record) {
        text += fmt::format("... ({} arguments)", record.words.size() - 1);
        break;
      }
      text += shown(word);
    }
    table_.add_row({fmt::format("{}:{}", printable(record.file), record.offset),
                    record.time ? readable_time(*record.time) : "-", std::to_string(record.db),
                    std::move(text)});
    if (table_.row_count() == rows_at_a_time) flush();
  }

  std::string shown(std::string_view word) const {
    std::string text = key_text(word.substr(0, longest_word), key_format_);
    if (word.size() > longest_word) text += "...";
    return text.empty() || text.find(' ') != std::string::npos ? '"' + text + '"' : text;
  }

  KeyFormat key_format_;
  StreamSink out_;
  Table table_;
};

class LogSubcommand final : public Subcommand {
 public:
  void declare(Command& command) override {
    command
        .describe(
            "Lists the records that a server would run, without running them. A time is shown "
            "where the log has #TS lines. The table shortens long records; the other formats have "
            "every argument.")
        .example("Find a flush",
                 "rdb-inspect log appendonlydir --command flushall --command flushdb")
        .example("Follow one key", "rdb-inspect log appendonlydir --match user:42");
    command
        .option("--command", "NAME", "Only the records of this command.",
                [this](const std::string& name) { options_.commands.push_back(name); })
        .repeatable();
    declare_format_option(command, format_);
  }

  ExitStatus run(Invocation& invocation) override {
    if (invocation.environment().out_columns != 0) invocation.console().end_progress();
    const std::unique_ptr<RecordPrinter> printer = make_printer(invocation);
    const LogRecordResult totals = list_records(*printer, invocation);
    printer->finish();
    invocation.environment().out.flush();

    std::string note = fmt::format("{} of {}", readable_count(totals.selected_records),
                                   counted(totals.records, "record"));
    if (totals.keys_in_bases != 0)
      note += ", after a base of " + counted(totals.keys_in_bases, "key");
    invocation.console().note(note);
    if (totals.has_doubtful_shards && invocation.shared().source.needs_all_slots)
      return ExitStatus::finding;
    return totals.damage.empty() ? ExitStatus::done : ExitStatus::salvaged;
  }

 private:
  std::unique_ptr<RecordPrinter> make_printer(Invocation& invocation) const {
    const KeyFormat key_format = invocation.shared().key_format;
    if (!format_.rows) return std::make_unique<RecordTable>(key_format, invocation.environment());
    return std::make_unique<RecordRows>(key_format, invocation.environment().out, *format_.rows);
  }

  LogRecordResult list_records(RecordPrinter& printer, const Invocation& invocation) const {
    bool has_printed = false;
    const auto print = [&](const LogRecord& record) {
      printer.print(record);
      has_printed = true;
    };
    LogRecordResult totals;
    try {
      totals = read_log(invocation.shared().sources, print,
                        with_shared_options(options_, invocation), invocation.context());
    } catch (const Error&) {
      // The records before the damage are what someone who repairs a log wants to see.
      if (has_printed && invocation.environment().out) printer.flush();
      throw;
    }
    printer.flush();
    return totals;
  }

  LogRecordOptions options_;
  FormatChoice format_;
};

}  // namespace

std::unique_ptr<Subcommand> make_log_subcommand() { return std::make_unique<LogSubcommand>(); }

}  // namespace rdbkit::tools
