#include <fmt/core.h>

#include "libcore/base/readable.hpp"
#include "tools/cli/quantities.hpp"
#include "tools/inspect/screen.hpp"
#include "tools/inspect/subcommand.hpp"
#include "tools/inspect/surveying.hpp"

namespace rdbkit::tools {
namespace {

void write_pattern_rows(const Session& session, RowFormat format,
                        std::span<const jobs::PatternRow> patterns) {
  static constexpr std::string_view columns[] = {
      "pattern",          "keys",       "size_in_bytes", "big_keys", "keys_without_ttl",
      "size_without_ttl", "keys_error", "size_error"};
  const auto fill = [&](RowWriter& rows) {
    for (const auto& [pattern, tally, shortfall] : patterns) {
      rows.key(pattern).number(tally.keys).number(tally.bytes).number(tally.big_keys);
      rows.number(tally.keys_without_ttl).number(tally.bytes_without_ttl);
      rows.number(shortfall.keys).number(shortfall.bytes).end_row();
    }
  };
  write_rows(session.environment().out, format, columns, session.shared().key_format, fill);
}

void show_pattern_table(Screen& screen, std::span<const jobs::PatternRow> shown,
                        std::size_t pattern_count, const jobs::KeyTally& all) {
  using enum TableColumn::Kind;
  Table table = screen.make_table({{"PATTERN", elastic},
                                   {"KEYS"},
                                   {"MEMORY"},
                                   {"SHARE"},
                                   {"PER KEY", figure, 2},
                                   {"BIG KEYS"},
                                   {"NO TTL"},
                                   {"", label, 3}});
  std::uint64_t shown_bytes = 0;
  bool is_approximate = false;
  for (const auto& [pattern, tally, shortfall] : shown) {
    const bool may_lack = shortfall.keys != 0;
    table.add_row({screen.key(pattern),
                   readable_count(tally.keys) +
                       (may_lack ? " (+" + readable_count(shortfall.keys) + ")" : ""),
                   readable_size(tally.bytes) +
                       (may_lack ? " (+" + readable_size(shortfall.bytes) + ")" : ""),
                   readable_share(tally.bytes, all.bytes), readable_size(tally.bytes / tally.keys),
                   readable_count(tally.big_keys),
                   readable_share(tally.keys_without_ttl, tally.keys),
                   bar(static_cast<double>(tally.bytes),
                       static_cast<double>(shown.front().tally.bytes), 16)});
    shown_bytes += tally.bytes;
    is_approximate |= may_lack;
  }
  const std::string rest = readable_size(all.bytes - shown_bytes) + " together; --top N shows more";
  screen.table("", table, more_rows(pattern_count, shown.size(), rest));
  if (!is_approximate) return;
  screen.paragraph(
      "(+N): there were too many different prefixes to count each one from the start. Up to that "
      "much more belongs to the pattern, and is counted under a wider one.");
}

class PrefixesSubcommand final : public Subcommand {
 public:
  void declare(Command& command) override {
    command
        .describe(
            "Numbers, hashes, UUIDs and other segments that vary like ids are folded into *. Each "
            "key is counted under one pattern.")
        .example("See who owns the memory", "rdb-inspect prefixes dump.rdb")
        .example("Only the first level, of keys like app/cache.1",
                 "rdb-inspect prefixes dump.rdb --separator / --separator . --depth 1");
    declare_format_option(command, format_);
    declare_pattern_options(command, plan_.patterns.emplace());
    command.value("--top", "N", top_, parse_count,
                  "List only the N largest patterns. Default: 20 in a table, otherwise all.");
    declare_big_key_options(command, plan_.big_keys);
  }

  ExitStatus run(Session& session) override {
    const Surveyed surveyed = survey_sources(session, plan_);
    const std::vector<jobs::PatternRow> patterns = surveyed.survey.prefixes.rows();
    const std::uint64_t limit = top_.value_or(format_.rows ? UINT64_MAX : default_table_rows);
    const auto shown = std::span(patterns).first(std::min(patterns.size(), limit));
    const jobs::KeyTally& all = surveyed.survey.prefixes.root().tally;
    const std::string headline = fmt::format(
        "{} for {} ({}) in {}.", counted(patterns.size(), "pattern"), counted(all.keys, "key"),
        readable_size(all.bytes), describe_reading(surveyed.shards, session));
    if (format_.rows) {
      write_pattern_rows(session, *format_.rows, shown);
      session.console().note(headline);
    } else {
      Screen screen(session);
      screen.paragraph(headline);
      if (!shown.empty()) show_pattern_table(screen, shown, patterns.size(), all);
    }
    return status_after(surveyed.shards);
  }

 private:
  FormatChoice format_;
  jobs::SurveyPlan plan_;
  std::optional<std::uint64_t> top_;
};

}  // namespace

std::unique_ptr<Subcommand> make_prefixes_subcommand() {
  return std::make_unique<PrefixesSubcommand>();
}

}  // namespace rdbkit::tools
