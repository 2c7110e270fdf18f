#include <fmt/format.h>

#include <cmath>
#include <set>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "tools/cli/wording.hpp"
#include "tools/inspect/audit_options.hpp"
#include "tools/inspect/documents.hpp"
#include "tools/inspect/reading_text.hpp"
#include "tools/inspect/screen.hpp"
#include "tools/inspect/subcommand.hpp"

namespace rdbkit::tools {
namespace {

constexpr std::size_t summary_list_rows = 5;

using Facts = std::vector<std::pair<std::string, std::string>>;

/// What `describe` says of each source, without repeats.
template <class Describe>
std::string distinct_facts(const Reading& reading, Describe describe) {
  std::set<std::string> texts;
  for (const SourceFacts& source : reading.sources) texts.emplace(describe(source));
  return fmt::format("{}", fmt::join(texts, ", "));
}

std::string describe_storage(const SourceFacts& source) {
  const bool is_log = source.kind == SourceFacts::Kind::log;
  std::string text = is_log ? "log" : "dump";
  if (source.kind == SourceFacts::Kind::json_lines) text = "JSON Lines";
  if (source.kind == SourceFacts::Kind::command_lines) text = "lines of commands";
  if (!source.format.empty())
    text += is_log ? " on a " + source.format + " base" : " " + source.format;
  return source.compression == "none" ? text : text + " in " + source.compression;
}

std::string describe_save_time(const Reading& reading, UnixMs clock) {
  std::set<UnixMs> times;
  for (const SourceFacts& source : reading.sources) {
    if (source.saved_at) times.insert(*source.saved_at);
  }
  if (times.empty()) return "not recorded";
  const UnixMs first = *times.begin();
  if (times.size() > 1) return readable_time(first) + " to " + readable_time(*times.rbegin());
  if (first < 0 || first > clock) return readable_time(first);
  return fmt::format("{}, {} ago", readable_time(first),
                     readable_duration_ms((clock - first) / 1000 * 1000));
}

Facts source_facts(const Reading& reading, const Invocation& invocation) {
  std::uint64_t bytes = 0;
  for (const SourceFacts& source : reading.sources) bytes += source.file_bytes;
  return {
      {"Source", fmt::format("{}, {}, {}", describe_sources(reading), readable_size(bytes),
                             distinct_facts(reading, describe_storage))},
      {"Writer", distinct_facts(reading, describe_writer)},
      {"Saved", describe_save_time(reading, invocation.environment().clock.now())},
      {"Checksum", distinct_facts(reading, describe_checksum)},
      {"Target", fmt::format("{}, as {} at {}", describe_targets(reading), role_word(reading.role),
                             describe_now(reading))},
  };
}

Facts content_facts(const Audit& audit) {
  const KeyTally all = audit.all;
  std::uint64_t filtered = 0;
  std::uint64_t dropped = 0;
  for (const SourceFacts& source : audit.reading.sources) {
    filtered += source.filtered_keys;
    dropped += source.dropped_expired_keys;
  }
  std::string keys = fmt::format("{}, of which {} with a TTL", readable_count(all.keys),
                                 readable_count(all.keys - all.keys_without_ttl));
  if (filtered != 0) keys += fmt::format(" ({} more were filtered out)", readable_count(filtered));
  std::string expired = counted(audit.expired.keys + dropped, "key");
  if (dropped != 0) expired += ", which a master drops and these figures leave out";
  if (audit.expired.keys != 0) expired += ", " + readable_size(audit.expired.bytes);

  Facts facts{
      {"Keys", keys},
      {"Expired", expired},
      {"Memory", fmt::format("{} of used_memory once loaded; MEMORY USAGE sums to {}",
                             readable_size(audit.memory->used_memory), readable_size(all.bytes))},
  };
  if (const auto saved = audit.memory->saved_used_memory) {
    const Phrase& explanation = audit.memory->explanation;
    facts.emplace_back(
        "Recorded",
        fmt::format("{} of used_memory in all, when it was saved{}", readable_size(*saved),
                    explanation.empty() ? "" : ". " + worded(explanation)));
  }
  facts.emplace_back(
      "Big keys", fmt::format("{}; UNLINK would free {} in the background",
                              readable_count(all.big_keys), counted(audit.lazy_free_keys, "key")));
  std::vector<std::string> modules;
  modules.reserve(audit.by_module.size());
  for (const auto& [name, tally] : audit.by_module) {
    modules.push_back(fmt::format("{} ({})", name, counted(tally.keys, "key")));
  }
  if (!modules.empty()) facts.emplace_back("Modules", fmt::format("{}", fmt::join(modules, ", ")));
  return facts;
}

void show_databases_and_types(Screen& screen, const Audit& audit) {
  using enum TableColumn::Kind;
  std::vector<DatabaseTotal> rows = audit.by_database;
  std::ranges::stable_sort(rows, std::greater{}, [](const auto& row) { return row.tally.bytes; });
  const std::size_t row_count = rows.size();
  rows.resize(std::min<std::size_t>(row_count, default_table_rows));
  std::ranges::stable_sort(rows, {}, &DatabaseTotal::db);
  Table table = screen.make_table({{"DB"},
                                   {"TYPE", label},
                                   {"KEYS"},
                                   {"MEMORY"},
                                   {"SHARE"},
                                   {"WITH TTL", figure, 1},
                                   {"BIG KEYS", figure, 2}});
  const std::uint64_t all_bytes = audit.all.bytes;
  for (const auto& [db, type, tally] : rows) {
    table.add_row({std::to_string(db), std::string(name_of(type)), readable_count(tally.keys),
                   readable_size(tally.bytes), readable_share(tally.bytes, all_bytes),
                   readable_share(tally.keys - tally.keys_without_ttl, tally.keys),
                   readable_count(tally.big_keys)});
  }
  screen.table("", table, more_rows(row_count, rows.size(), "--format csv lists all"));
}

std::string signed_percent(double value, double reference) {
  return reference == 0 ? "-"
                        : fmt::format("{:+.0f}%", std::round((value / reference - 1) * 100) + 0.0);
}

void show_memory_by_server(Screen& screen, const Audit& audit) {
  using enum TableColumn::Kind;
  const std::size_t across = screen.is_narrower_than(70) ? 1 : 2;
  const auto& servers = audit.memory->by_server;
  const std::size_t down = (servers.size() + across - 1) / across;
  std::vector<TableColumn> columns{{"ON", label}, {"USED_MEMORY"}, {"CHANGE"}};
  if (across == 2) columns.insert(columns.end(), {{"  ON", label}, {"USED_MEMORY"}, {"CHANGE"}});
  Table table = screen.make_table(std::move(columns));
  for (std::size_t row = 0; row < down; ++row) {
    std::vector<std::string> cells;
    for (std::size_t i = row; i < servers.size(); i += down) {
      cells.push_back((i == row ? "" : "  ") + servers[i].server.series);
      cells.push_back(readable_size(servers[i].used_memory));
      cells.push_back(signed_percent(static_cast<double>(servers[i].used_memory),
                                     static_cast<double>(audit.memory->used_memory)));
    }
    cells.resize(3 * across);
    table.add_row(std::move(cells));
  }
  screen.table("", table);
}

void show_shard_skew(Screen& screen, const Audit& audit) {
  using enum TableColumn::Kind;
  const auto& sizes = audit.memory->by_source;
  std::vector<std::size_t> order;
  order.reserve(sizes.size());
  for (std::size_t i = 0; i < sizes.size(); ++i) order.push_back(i);
  std::ranges::stable_sort(order, std::greater{},
                           [&](std::size_t i) { return sizes[i].used_memory; });
  order.resize(std::min<std::size_t>(order.size(), default_table_rows));
  const double mean =
      static_cast<double>(audit.memory->used_memory) / static_cast<double>(sizes.size());
  Table table = screen.make_table(
      {{"SHARD", elastic}, {"KEYS"}, {"USED_MEMORY"}, {"FROM MEAN"}, {"BIG KEYS", figure, 1}});
  for (const std::size_t i : order) {
    table.add_row({printable(audit.reading.sources[i].name),
                   readable_count(audit.by_source[i].keys), readable_size(sizes[i].used_memory),
                   signed_percent(static_cast<double>(sizes[i].used_memory), mean),
                   readable_count(audit.by_source[i].big_keys)});
  }
  screen.table("", table, more_rows(sizes.size(), order.size(), "--format json lists all"));
}

void show_slot_skew(Screen& screen, const std::vector<SlotTotal>& rows, std::uint64_t all_bytes) {
  const double mean = static_cast<double>(all_bytes) / static_cast<double>(rows.size());
  Table table = screen.make_table({{"SLOT"}, {"KEYS"}, {"MEMORY"}, {"SHARE"}, {"TIMES MEAN"}});
  for (const auto& row : std::span(rows).first(std::min(rows.size(), summary_list_rows))) {
    table.add_row({std::to_string(row.slot), readable_count(row.keys), readable_size(row.bytes),
                   readable_share(row.bytes, all_bytes),
                   fmt::format("{:.1f}", static_cast<double>(row.bytes) / mean)});
  }
  screen.table("The largest of " + counted(rows.size(), "cluster slot") + " in use", table);
}

void show_summary(const Audit& audit, const Invocation& invocation) {
  Screen screen(invocation);
  Facts facts = source_facts(audit.reading, invocation);
  std::ranges::move(content_facts(audit), std::back_inserter(facts));
  screen.facts(facts);
  const KeyTally all = audit.all;
  if (all.keys == 0) return;
  show_databases_and_types(screen, audit);
  show_memory_by_server(screen, audit);
  if (audit.reading.sources.size() > 1) show_shard_skew(screen, audit);
  if (audit.slots) show_slot_skew(screen, *audit.slots, all.bytes);
  if (all.big_keys == 0) return;
  screen.big_keys("", audit.worst_keys, all.big_keys, audit.reading,
                  "rdb-inspect bigkeys lists them, and says what to do");
}

void write_summary_csv(std::ostream& out, const Audit& audit) {
  static constexpr std::string_view columns[] = {"database",        "type",     "keys",
                                                 "size_in_bytes",   "big_keys", "keys_without_ttl",
                                                 "size_without_ttl"};
  write_rows(out, RowFormat::csv, columns, KeyFormat::escaped, [&](RowWriter& rows) {
    for (const auto& [db, type, tally] : audit.by_database) {
      rows.number(db).word(name_of(type)).number(tally.keys).number(tally.bytes);
      rows.number(tally.big_keys).number(tally.keys_without_ttl).number(tally.bytes_without_ttl);
      rows.end_row();
    }
  });
}

class SummarySubcommand final : public Subcommand {
 public:
  void declare(Command& command) override {
    command.example("See what a dump holds", "rdb-inspect summary dump.rdb")
        .example("Predict its memory on another server",
                 "rdb-inspect summary dump.rdb --target valkey-9.1 --format json");
    declare_format_option(command, format_);
    declare_big_key_options(command, options_.big_key_rule);
    command.flag("--slots", options_.counts_slots,
                 "Show the largest cluster slots, as for several sources.");
  }

  ExitStatus run(Invocation& invocation) override {
    options_.top = summary_list_rows;
    options_.estimates_memory = true;
    options_.counts_slots |= invocation.shared().sources.size() > 1;
    const Audit audit = run_audit(options_, invocation);
    std::ostream& out = invocation.environment().out;
    if (!format_.rows) {
      show_summary(audit, invocation);
    } else if (format_.rows == RowFormat::csv) {
      write_summary_csv(out, audit);
      invocation.console().note("Summary of " + describe_reading(audit.reading));
    } else {
      out << summary_document(audit, invocation, *format_.rows);
    }
    if (const Phrase& explanation = audit.memory->explanation;
        !explanation.empty() && format_.rows) {
      invocation.console().note(worded(explanation));
    }
    return status_after(audit.reading, invocation);
  }

 private:
  FormatChoice format_;
  AuditOptions options_;
};

}  // namespace

std::unique_ptr<Subcommand> make_summary_subcommand() {
  return std::make_unique<SummarySubcommand>();
}

}  // namespace rdbkit::tools
