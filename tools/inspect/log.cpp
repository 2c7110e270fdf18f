#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <optional>

#include "aof/log/record_keys.hpp"
#include "aof/replay/log_walk.hpp"
#include "aof/source/source_files.hpp"
#include "jobs/source/slot_census.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "tools/inspect/record_filter.hpp"
#include "tools/inspect/subcommand.hpp"
#include "tools/report/table.hpp"

namespace rdbkit::tools {
namespace {

constexpr std::array<std::string_view, 7> record_columns{
    "file", "offset", "time", "database", "command", "key", "arguments"};

/// Prints each record that passes the filter, and skips a dump's keys.
class RecordPrinter : public aof::LogListener, private KeySink {
 public:
  RecordPrinter(const RecordFilter& filter, KeyFormat key_format)
      : filter_(&filter), key_format_(key_format) {}

  void dump(KeySource& dump) final { dump.drain_into(*this); }
  void record(const aof::Record& record, const aof::LogPosition& position) final {
    if (const auto name = aof::first_key_of(record); name && census_) census_->add(*name);
    if (record.is_annotation() || !filter_->selects(record, position.db)) return;
    ++printed_;
    print(record, position);
  }

  /// Starts to note the slots of the keys that pass.
  void begin_census() { census_.emplace(); }
  const std::optional<jobs::SlotCensus>& census() const { return census_; }

  /// Writes what is still buffered.
  virtual void flush() = 0;
  virtual void finish() {}

  std::uint64_t printed() const { return printed_; }
  std::uint64_t keys_in_bases() const { return keys_in_bases_; }

 protected:
  virtual void print(const aof::Record& record, const aof::LogPosition& position) = 0;
  KeyFormat key_format() const { return key_format_; }

 private:
  void key(const KeyHeader& header, ValueReader& /*value*/) final {
    ++keys_in_bases_;
    if (census_) census_->add(header.name);
  }

  const RecordFilter* filter_;
  KeyFormat key_format_;
  std::optional<jobs::SlotCensus> census_;
  std::uint64_t printed_ = 0;
  std::uint64_t keys_in_bases_ = 0;
};

class RecordRows final : public RecordPrinter {
 public:
  RecordRows(const RecordFilter& filter, KeyFormat key_format, std::ostream& out, RowFormat format)
      : RecordPrinter(filter, key_format),
        document_(out, format, record_columns),
        rows_(document_, format, record_columns, key_format) {}

  void flush() override { rows_.flush(); }
  void finish() override { document_.finish(); }

 private:
  void print(const aof::Record& record, const aof::LogPosition& position) override {
    rows_.text(position.part->name).number(record.offset).time(position.time);
    rows_.number(std::uint64_t{position.db}).text(to_upper(record.words[0]));
    const auto first_key = aof::first_key_of(record);
    first_key ? rows_.key(*first_key) : rows_.null();
    rows_.verbatim(arguments_cell(record.words.subspan(1))).end_row();
  }

  /// A JSON array, which in CSV is one quoted field.
  std::string_view arguments_cell(aof::Words arguments) {
    array_ = "[";
    for (const std::string_view argument : arguments) {
      if (array_.size() > 1) array_ += ',';
      append_json_string(array_, argument, key_format());
    }
    array_ += ']';
    if (rows_.format() != RowFormat::csv) return array_;
    field_ = "\"";
    for (const char c : array_) field_.append(c == '"' ? 2 : 1, c);
    return field_ += '"';
  }

  RowDocument document_;
  RowWriter rows_;
  std::string array_;
  std::string field_;
};

class RecordTable final : public RecordPrinter {
 public:
  RecordTable(const RecordFilter& filter, KeyFormat key_format, const Environment& environment)
      : RecordPrinter(filter, key_format),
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

  void print(const aof::Record& record, const aof::LogPosition& position) override {
    std::string text = printable(to_upper(record.words[0].substr(0, longest_word)));
    for (const std::string_view word : record.words.subspan(1)) {
      text += ' ';
      if (text.size() > longest_record) {
        text += fmt::format("... ({} arguments)", record.words.size() - 1);
        break;
      }
      text += shown(word);
    }
    table_.add_row({fmt::format("{}:{}", printable(position.part->name), record.offset),
                    position.time ? readable_time(*position.time) : "-",
                    std::to_string(position.db), std::move(text)});
    if (table_.row_count() == rows_at_a_time) flush();
  }

  std::string shown(std::string_view word) const {
    std::string text = key_text(word.substr(0, longest_word), key_format());
    if (word.size() > longest_word) text += "...";
    return text.empty() || text.find(' ') != std::string::npos ? '"' + text + '"' : text;
  }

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
                [this](const std::string& name) { commands_.push_back(name); })
        .repeatable();
    declare_format_option(command, format_);
  }

  ExitStatus run(Session& session) override {
    if (session.environment().out_columns != 0) session.console().end_progress();
    const jobs::JobOptions& options = session.options();
    const RecordFilter filter{commands_, options.selection, options.config};
    const std::unique_ptr<RecordPrinter> printer = make_printer(filter, session);
    bool met_damage = false;
    std::uint64_t records = 0;
    for (const std::string& path : options.sources) {
      const aof::WalkReport report = list_records(path, session, *printer);
      records += report.commands;
      met_damage |= !report.lost.empty();
    }
    printer->finish();
    session.environment().out.flush();
    std::string note =
        fmt::format("{} of {}", readable_count(printer->printed()), counted(records, "record"));
    if (printer->keys_in_bases() != 0)
      note += ", after a base of " + counted(printer->keys_in_bases(), "key");
    session.console().note(note);
    return met_damage ? ExitStatus::salvaged : ExitStatus::done;
  }

 private:
  std::unique_ptr<RecordPrinter> make_printer(const RecordFilter& filter, Session& session) const {
    const KeyFormat key_format = session.shared().key_format;
    if (!format_.rows)
      return std::make_unique<RecordTable>(filter, key_format, session.environment());
    return std::make_unique<RecordRows>(filter, key_format, session.environment().out,
                                        *format_.rows);
  }

  static aof::WalkReport list_records(const std::filesystem::path& path, Session& session,
                                      RecordPrinter& printer) {
    aof::SourceFiles source = aof::open_source_files(path, session.open_options());
    if (source.kind == aof::SourceFiles::Kind::dump) {
      throw Error{ErrorKind::unsupported, "this is a dump, which has no records"}
          .in_file(source.files.facts.name)
          .with_advice("`rdb-inspect keys` lists its keys");
    }
    if (session.coverage() != nullptr) printer.begin_census();
    aof::WalkReport report;
    try {
      report = aof::walk_log(source.files, session.open_options(), printer);
    } catch (const Error& error) {
      // The records before the damage are what someone who repairs a log wants to see.
      if (error.kind() != ErrorKind::system) printer.flush();
      throw;
    }
    printer.flush();
    if (const auto& census = printer.census()) session.coverage()->add(path.string(), *census);
    for (const LostRange& range : report.lost) {
      session.console().warn(fmt::format("{}: skipped bytes {}-{}: {}", printable(range.file),
                                         range.begin, range.end, range.cause));
    }
    return report;
  }

  std::vector<std::string> commands_;
  FormatChoice format_;
};

}  // namespace

std::unique_ptr<Subcommand> make_log_subcommand() { return std::make_unique<LogSubcommand>(); }

}  // namespace rdbkit::tools
