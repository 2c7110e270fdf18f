#include <fmt/core.h>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "tools/cli/quantities.hpp"
#include "tools/cli/wording.hpp"
#include "tools/inspect/audit_options.hpp"
#include "tools/inspect/documents.hpp"
#include "tools/inspect/expiry_rows.hpp"
#include "tools/inspect/reading_text.hpp"
#include "tools/inspect/screen.hpp"
#include "tools/inspect/subcommand.hpp"

namespace rdbkit::tools {
namespace {

constexpr std::size_t hazard_table_rows = 10;

std::int64_t parse_bucket_width(std::string_view text) {
  const std::int64_t width = parse_duration_ms(text);
  if (width == 0) throw Error(ErrorKind::usage, "it must be at least 1ms");
  return width;
}

void show_expiry_histogram(Screen& screen, const std::vector<ExpiryRow>& rows) {
  using enum TableColumn::Kind;
  std::uint64_t tallest = 0;
  for (const ExpiryRow& row : rows) {
    if (row.state != ExpiryRow::State::no_ttl) tallest = std::max(tallest, row.tally.keys);
  }
  Table table = screen.make_table({{"DUE IN", label},
                                   {"FROM", label, 2},
                                   {"KEYS"},
                                   {"MEMORY"},
                                   {"EFFORT", figure, 1},
                                   {"", label}});
  for (const ExpiryRow& row : rows) {
    const std::uint64_t height = row.state == ExpiryRow::State::no_ttl ? 0 : row.tally.keys;
    table.add_row({row.label, row.from ? readable_time(*row.from) : "",
                   readable_count(row.tally.keys), readable_size(row.tally.bytes),
                   readable_count(row.tally.free_effort),
                   bar(static_cast<double>(height), static_cast<double>(tallest), 24)});
  }
  screen.table("", table);
}

Table make_hazard_table(const Screen& screen, std::vector<TableColumn> columns,
                        const Audit& audit) {
  if (audit.reading.sources.size() > 1) columns.push_back({"SOURCE", TableColumn::Kind::elastic});
  return screen.make_table(std::move(columns));
}

void show_storms(Screen& screen, const Audit& audit) {
  using enum TableColumn::Kind;
  const ExpiryForecast& forecast = audit.expiry.value();
  Table table = make_hazard_table(
      screen, {{"FROM", label}, {"KEYS"}, {"MEMORY", figure, 1}, {"LASTS"}, {"WAITS"}, {"JITTER"}},
      audit);
  for (const ExpiryStorm& storm : forecast.storms) {
    if (table.row_count() == hazard_table_rows) break;
    table.add_row({readable_time(storm.start), readable_count(storm.keys),
                   readable_size(storm.bytes), readable_duration_ms(storm.duration_ms),
                   readable_duration_us(storm.wait_us), readable_duration_ms(storm.jitter_ms),
                   printable(audit.reading.sources.at(storm.source).name)});
  }
  screen.table("Storms: more falls due than the expiry cycle can remove", table,
               more_rows(forecast.storm_count, table.row_count(), "see --format json"));
}

void show_stalls(Screen& screen, const Audit& audit) {
  using enum TableColumn::Kind;
  const ExpiryForecast& forecast = audit.expiry.value();
  Table table = make_hazard_table(
      screen,
      {{"AT", label}, {"KEY", elastic}, {"DB", figure, 2}, {"MEMORY", figure, 1}, {"STALLS"}},
      audit);
  for (const BigKey& key : forecast.stalls) {
    if (table.row_count() == hazard_table_rows) break;
    table.add_row({readable_time(key.figures.deadline.value_or(0)), screen.key(key.name),
                   std::to_string(key.figures.db), readable_size(key.figures.loaded.size_in_bytes),
                   readable_duration_us(key.figures.loaded.blocking_us),
                   printable(audit.reading.sources.at(key.source).name)});
  }
  screen.table("Stalls: freeing one key holds up the server", table,
               more_rows(forecast.stall_count, table.row_count(), "see --format json"));
}

void write_expiry_csv(std::ostream& out, const std::vector<ExpiryRow>& histogram) {
  static constexpr std::string_view columns[] = {"state", "from",          "to",
                                                 "keys",  "size_in_bytes", "free_effort"};
  write_rows(out, RowFormat::csv, columns, KeyFormat::escaped, [&](RowWriter& rows) {
    for (const ExpiryRow& row : histogram) {
      rows.word(state_name(row.state)).time(row.from).time(row.to).number(row.tally.keys);
      rows.number(row.tally.bytes).number(row.tally.free_effort).end_row();
    }
  });
}

class ExpirySubcommand final : public Subcommand {
 public:
  void declare(Command& command) override {
    command
        .describe(
            "A server removes expired keys for at most 25 ms in every 100 ms. A storm is a moment "
            "at which more than that falls due. A stall is one key that takes longer to free.")
        .example("See what falls due when", "rdb-inspect expiry dump.rdb")
        .example("By the hour, with lazy expiry on",
                 "rdb-inspect expiry dump.rdb --bucket 1h --set lazyfree-lazy-expire=yes");
    declare_format_option(command, format_);
    command.value("--bucket", "DURATION", question_.bucket_ms, parse_bucket_width,
                  "Give every bar this width. Default: they widen from a minute to a year.");
    command.value("--stall-above", "DURATION", question_.stall_above_us, parse_duration_us,
                  "Report keys whose expiry blocks for longer. Default: the cycle's budget, 25ms.");
  }

  ExitStatus run(Invocation& invocation) override {
    const Audit audit = run_audit({.expiry = question_}, invocation);
    const std::vector<ExpiryRow> rows = expiry_rows(audit.expiry.value());
    const ExpiryForecast& forecast = audit.expiry.value();
    if (!format_.rows) {
      Screen screen(invocation);
      screen.paragraph(headline(audit));
      show_expiry_histogram(screen, rows);
      if (forecast.storm_count != 0) show_storms(screen, audit);
      if (forecast.stall_count != 0) show_stalls(screen, audit);
      screen.advice(forecast.advice);
    } else if (format_.rows == RowFormat::csv) {
      write_expiry_csv(invocation.environment().out, rows);
      invocation.console().note(headline(audit));
      for (const Phrase& item : forecast.advice) invocation.console().note(worded(item));
    } else {
      invocation.environment().out << expiry_document(audit, invocation, *format_.rows);
    }
    return status_after(audit.reading, invocation);
  }

 private:
  static std::string headline(const Audit& audit) {
    const KeyTally all = audit.all;
    return fmt::format("TTLs on {} of {} in {}. With lazyfree-lazy-expire {}: {} and {}.",
                       readable_count(all.keys - all.keys_without_ttl), counted(all.keys, "key"),
                       describe_reading(audit.reading), audit.expiry->is_lazy ? "yes" : "no",
                       counted(audit.expiry->storm_count, "storm"),
                       counted(audit.expiry->stall_count, "stall"));
  }

  FormatChoice format_;
  ExpiryOptions question_;
};

}  // namespace

std::unique_ptr<Subcommand> make_expiry_subcommand() {
  return std::make_unique<ExpirySubcommand>();
}

}  // namespace rdbkit::tools
