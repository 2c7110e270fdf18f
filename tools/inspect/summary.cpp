#include <fmt/format.h>

#include <cmath>
#include <set>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "tools/inspect/documents.hpp"
#include "tools/inspect/recorded_memory.hpp"
#include "tools/inspect/screen.hpp"
#include "tools/inspect/subcommand.hpp"

namespace rdbkit::tools {
namespace {

constexpr std::size_t summary_list_rows = 5;

using Facts = std::vector<std::pair<std::string, std::string>>;

/// What `describe` says of each shard, without repeats.
template <class Describe>
std::string distinct_facts(const std::vector<ShardFacts>& shards, Describe describe) {
  std::set<std::string> texts;
  for (const ShardFacts& shard : shards) texts.emplace(describe(shard));
  return fmt::format("{}", fmt::join(texts, ", "));
}

std::string describe_storage(const ShardFacts& shard) {
  const SourceInfo& info = shard.info;
  std::string text = info.kind == SourceKind::log ? "log" : "dump";
  if (info.format) text += (info.kind == SourceKind::log ? " on a " : " ") + info.format->header();
  if (info.format && info.kind == SourceKind::log) text += " base";
  if (info.file.compression == Compression::none) return text;
  return fmt::format("{} in {}", text, name_of(info.file.compression));
}

std::string describe_save_time(const std::vector<ShardFacts>& shards, UnixMs clock) {
  std::set<UnixMs> times;
  for (const ShardFacts& shard : shards) {
    if (shard.info.saved_at) times.insert(*shard.info.saved_at);
  }
  if (times.empty()) return "not recorded";
  const UnixMs first = *times.begin();
  if (times.size() > 1) return readable_time(first) + " to " + readable_time(*times.rbegin());
  if (first < 0 || first > clock) return readable_time(first);
  return fmt::format("{}, {} ago", readable_time(first),
                     readable_duration_ms((clock - first) / 1000 * 1000));
}

Facts source_facts(const std::vector<ShardFacts>& shards, const Session& session) {
  std::uint64_t bytes = 0;
  for (const ShardFacts& shard : shards)
    bytes += shard.info.file.size.value_or(shard.info.plain_size);
  return {
      {"Source", fmt::format("{}, {}, {}", describe_sources(shards), readable_size(bytes),
                             distinct_facts(shards, describe_storage))},
      {"Writer", distinct_facts(shards, describe_writer)},
      {"Saved", describe_save_time(shards, session.environment().clock.now())},
      {"Checksum", distinct_facts(shards, describe_checksum)},
      {"Target", fmt::format("{}, as {} at {}", describe_targets(shards),
                             role_word(session.options().role), describe_now(shards))},
  };
}

Facts content_facts(const Surveyed& surveyed) {
  const jobs::Survey& survey = surveyed.survey;
  const jobs::KeyTally all = survey.totals.all();
  std::uint64_t filtered = 0;
  std::uint64_t dropped = 0;
  for (const ShardFacts& shard : surveyed.shards) {
    filtered += shard.filtered_keys;
    dropped += shard.dropped_expired_keys;
  }
  std::string keys = fmt::format("{}, of which {} with a TTL", readable_count(all.keys),
                                 readable_count(all.keys - all.keys_without_ttl));
  if (filtered != 0) keys += fmt::format(" ({} more were filtered out)", readable_count(filtered));
  std::string expired = counted(survey.totals.expired().keys + dropped, "key");
  if (dropped != 0) expired += ", which a master drops and these figures leave out";
  if (survey.totals.expired().keys != 0)
    expired += ", " + readable_size(survey.totals.expired().bytes);

  Facts facts{
      {"Keys", keys},
      {"Expired", expired},
      {"Memory", fmt::format("{} of used_memory once loaded; MEMORY USAGE sums to {}",
                             readable_size(survey.used_memory()), readable_size(all.bytes))},
  };
  if (const auto saved = saved_used_memory(surveyed.shards)) {
    const auto explanation = explain_saved_used_memory(surveyed);
    facts.emplace_back("Recorded",
                       fmt::format("{} of used_memory in all, when it was saved{}",
                                   readable_size(*saved), explanation ? ". " + *explanation : ""));
  }
  facts.emplace_back("Big keys", fmt::format("{}; UNLINK would free {} in the background",
                                             readable_count(all.big_keys),
                                             counted(survey.totals.lazy_free_keys(), "key")));
  std::vector<std::string> modules;
  for (const auto& [name, tally] : survey.totals.modules()) {
    modules.push_back(fmt::format("{} ({})", name, counted(tally.keys, "key")));
  }
  if (!modules.empty()) facts.emplace_back("Modules", fmt::format("{}", fmt::join(modules, ", ")));
  return facts;
}

void show_databases_and_types(Screen& screen, const jobs::KeyTotals& totals) {
  using enum TableColumn::Kind;
  std::vector<jobs::KeyTotals::Row> rows = totals.rows();
  std::ranges::stable_sort(rows, std::greater{}, [](const auto& row) { return row.tally.bytes; });
  const std::size_t row_count = rows.size();
  rows.resize(std::min<std::size_t>(row_count, default_table_rows));
  std::ranges::stable_sort(rows, {}, &jobs::KeyTotals::Row::db);
  Table table = screen.make_table({{"DB"},
                                   {"TYPE", label},
                                   {"KEYS"},
                                   {"MEMORY"},
                                   {"SHARE"},
                                   {"WITH TTL", figure, 1},
                                   {"BIG KEYS", figure, 2}});
  const std::uint64_t all_bytes = totals.all().bytes;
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

void show_memory_by_server(Screen& screen, const jobs::Survey& survey) {
  using enum TableColumn::Kind;
  const std::size_t across = screen.is_narrower_than(70) ? 1 : 2;
  const auto& servers = survey.memory_by_server;
  const std::size_t down = (servers.size() + across - 1) / across;
  std::vector<TableColumn> columns{{"ON", label}, {"USED_MEMORY"}, {"CHANGE"}};
  if (across == 2) columns.insert(columns.end(), {{"  ON", label}, {"USED_MEMORY"}, {"CHANGE"}});
  Table table = screen.make_table(std::move(columns));
  for (std::size_t row = 0; row < down; ++row) {
    std::vector<std::string> cells;
    for (std::size_t i = row; i < servers.size(); i += down) {
      cells.push_back((i == row ? "" : "  ") + std::string(servers[i].server.name));
      cells.push_back(readable_size(servers[i].growth));
      cells.push_back(signed_percent(static_cast<double>(servers[i].growth),
                                     static_cast<double>(survey.used_memory())));
    }
    cells.resize(3 * across);
    table.add_row(std::move(cells));
  }
  screen.table("", table);
}

void show_shard_skew(Screen& screen, const Surveyed& surveyed) {
  using enum TableColumn::Kind;
  const auto& sizes = surveyed.survey.shard_sizes;
  std::vector<std::size_t> order;
  for (std::size_t i = 0; i < sizes.size(); ++i) order.push_back(i);
  std::ranges::stable_sort(order, std::greater{},
                           [&](std::size_t i) { return sizes[i].used_memory; });
  order.resize(std::min<std::size_t>(order.size(), default_table_rows));
  const double mean =
      static_cast<double>(surveyed.survey.used_memory()) / static_cast<double>(sizes.size());
  Table table = screen.make_table(
      {{"SHARD", elastic}, {"KEYS"}, {"USED_MEMORY"}, {"FROM MEAN"}, {"BIG KEYS", figure, 1}});
  for (const std::size_t i : order) {
    table.add_row({printable(surveyed.shards[i].info.file.name),
                   readable_count(sizes[i].tally.keys), readable_size(sizes[i].used_memory),
                   signed_percent(static_cast<double>(sizes[i].used_memory), mean),
                   readable_count(sizes[i].tally.big_keys)});
  }
  screen.table("", table, more_rows(sizes.size(), order.size(), "--format json lists all"));
}

void show_slot_skew(Screen& screen, const jobs::SlotTotals& slots, std::uint64_t all_bytes) {
  const auto rows = slots.rows();
  const double mean = static_cast<double>(all_bytes) / static_cast<double>(rows.size());
  Table table = screen.make_table({{"SLOT"}, {"KEYS"}, {"MEMORY"}, {"SHARE"}, {"TIMES MEAN"}});
  for (const auto& row : std::span(rows).first(std::min(rows.size(), summary_list_rows))) {
    table.add_row({std::to_string(row.slot), readable_count(row.keys), readable_size(row.bytes),
                   readable_share(row.bytes, all_bytes),
                   fmt::format("{:.1f}", static_cast<double>(row.bytes) / mean)});
  }
  screen.table("The largest of " + counted(rows.size(), "cluster slot") + " in use", table);
}

void show_summary(const Surveyed& surveyed, const Session& session) {
  const jobs::Survey& survey = surveyed.survey;
  Screen screen(session);
  Facts facts = source_facts(surveyed.shards, session);
  std::ranges::move(content_facts(surveyed), std::back_inserter(facts));
  screen.facts(facts);
  const jobs::KeyTally all = survey.totals.all();
  if (all.keys == 0) return;
  show_databases_and_types(screen, survey.totals);
  show_memory_by_server(screen, survey);
  if (surveyed.shards.size() > 1) show_shard_skew(screen, surveyed);
  if (survey.slots) show_slot_skew(screen, *survey.slots, all.bytes);
  if (all.big_keys == 0) return;
  screen.big_keys("", survey.worst_keys.sorted(), all.big_keys, surveyed.shards,
                  "rdb-inspect bigkeys lists them, and says what to do");
}

void write_summary_csv(std::ostream& out, const jobs::KeyTotals& totals) {
  static constexpr std::string_view columns[] = {"database",        "type",     "keys",
                                                 "size_in_bytes",   "big_keys", "keys_without_ttl",
                                                 "size_without_ttl"};
  write_rows(out, RowFormat::csv, columns, KeyFormat::escaped, [&](RowWriter& rows) {
    for (const auto& [db, type, tally] : totals.rows()) {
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
    declare_big_key_options(command, plan_.big_keys);
    command.flag("--slots", plan_.slots, "Show the largest cluster slots, as for several sources.");
  }

  ExitStatus run(Session& session) override {
    plan_.worst_keys = summary_list_rows;
    plan_.memory_settings = session.options().config;
    plan_.slots |= session.options().sources.size() > 1;
    const Surveyed surveyed = survey_sources(session, plan_);
    std::ostream& out = session.environment().out;
    if (!format_.rows) {
      show_summary(surveyed, session);
    } else if (format_.rows == RowFormat::csv) {
      write_summary_csv(out, surveyed.survey.totals);
      session.console().note("Summary of " + describe_reading(surveyed.shards, session));
    } else {
      out << summary_document(surveyed, session, *format_.rows);
    }
    if (const auto explanation = explain_saved_used_memory(surveyed); explanation && format_.rows) {
      session.console().note(*explanation);
    }
    return status_after(surveyed.shards);
  }

 private:
  FormatChoice format_;
  jobs::SurveyPlan plan_;
};

}  // namespace

std::unique_ptr<Subcommand> make_summary_subcommand() {
  return std::make_unique<SummarySubcommand>();
}

}  // namespace rdbkit::tools
