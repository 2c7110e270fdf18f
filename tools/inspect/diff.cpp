#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <functional>

#include "jobs/diff/comparison.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "tools/cli/quantities.hpp"
#include "tools/inspect/screen.hpp"
#include "tools/inspect/subcommand.hpp"
#include "tools/inspect/surveying.hpp"

namespace rdbkit::tools {
namespace {

using jobs::KeyDifference;

std::string readable_growth(std::int64_t bytes) {
  const char* sign = bytes == 0 ? "" : bytes > 0 ? "+" : "-";
  return sign + readable_size(static_cast<std::uint64_t>(std::abs(bytes)));
}

/// As TYPE says it, for the later of the two values.
std::string latest_type(const KeyDifference& difference) {
  const jobs::KeyState& state =
      difference.after != nullptr ? *difference.after : *difference.before;
  return state.type == ValueType::module ? state.module.name() : std::string(name_of(state.type));
}

class DiffSubcommand final : public Subcommand {
 public:
  void declare(Command& command) override {
    command
        .describe(
            "It takes two sources, the earlier one first, and compares values and deadlines, not "
            "encodings or order. The exit status is 1 if they differ. Both are sized on the first "
            "one's target.")
        .example("See what has changed since yesterday", "rdb-inspect diff old.rdb.zst dump.rdb")
        .example("Check a dump against a log", "rdb-inspect diff dump.rdb appendonlydir")
        .example("Sum the growth for a script",
                 "rdb-inspect diff old.rdb new.rdb --prefixes --format csv");
    declare_format_option(command, format_);
    command.flag("--prefixes", lists_patterns_, "List only the sums by key pattern, not the keys.");
    declare_pattern_options(command, patterns_);
    command.value(
        "--top", "N", top_, parse_count,
        "List only the N that grew or shrank most. Default: 20 in a table, otherwise all.");
    command.flag("--ignore-ttl", options_.ignores_deadlines,
                 "Do not compare the deadlines of keys and hash fields.");
    command.option("--ttl-tolerance", "DURATION",
                   "Take a key's two deadlines as equal if they are no further apart.",
                   [this](const std::string& text) {
                     options_.deadline_tolerance =
                         static_cast<std::uint64_t>(parse_duration_ms(text));
                   });
  }

  ExitStatus run(Session& session) override {
    if (session.options().sources.size() != 2) {
      throw Error{ErrorKind::usage, "diff takes exactly two sources, the earlier one first"};
    }
    session.leave_shards_unjudged();
    const auto shards = read_shards(session, [this](Shard& shard) { take_in(shard); });
    comparison_->finish();
    // Filters choose keys, so whoever gives one is not asking about functions.
    if (session.options().selection.selects_everything()) libraries_ = comparison_->libraries();
    session.console().end_progress();

    if (!format_.rows) {
      show(session, shards);
    } else {
      lists_patterns_ ? write_patterns(session) : write_keys(session);
      session.console().note(headline(session, shards));
    }
    if (status_after(shards) != ExitStatus::done) return status_after(shards);
    return is_same() ? ExitStatus::done : ExitStatus::finding;
  }

 private:
  void take_in(Shard& shard) {
    shard.await_turn();
    if (comparison_) {
      comparison_->begin_second();
    } else {
      comparison_ = std::make_unique<jobs::Comparison>(shard.facts().target, options_);
    }
    shard.drain_into(*comparison_);
  }

  bool is_same() const { return comparison_->keys().empty() && libraries_.empty(); }

  std::size_t rows_to_show(std::size_t rows) const {
    return std::min(rows, top_.value_or(format_.rows ? UINT64_MAX : default_table_rows));
  }

  /// In the order of their names if they all fit, and otherwise the largest first.
  std::vector<const KeyDifference*> keys_to_show() const {
    std::vector<const KeyDifference*> keys;
    for (const KeyDifference& difference : comparison_->keys()) keys.push_back(&difference);
    if (rows_to_show(keys.size()) == keys.size()) return keys;
    std::ranges::stable_sort(keys, std::greater{},
                             [](const KeyDifference* key) { return std::abs(key->growth()); });
    keys.resize(rows_to_show(keys.size()));
    return keys;
  }

  std::string aspects_of(const KeyDifference& key) const {
    return key.change() == jobs::Change::changed
               ? aspects_that_differ(*key.before, *key.after, options_)
               : "";
  }

  std::string headline(const Session& session, const std::vector<ShardFacts>& shards) const {
    const std::string reading =
        fmt::format("From {} to {}, as {} at {}", printable(shards[0].info.file.name),
                    printable(shards[1].info.file.name), role_word(session.options().role),
                    describe_now(shards));
    if (is_same()) {
      return fmt::format("{}: no difference in {}.", reading,
                         counted(comparison_->equal_keys(), "key"));
    }
    jobs::PatternGrowth all;
    for (const KeyDifference& difference : comparison_->keys()) all.count(difference);
    const std::string libraries = libraries_.empty()
                                      ? ""
                                      : " " +
                                            counted(libraries_.size(), "function library differs",
                                                    "function libraries differ") +
                                            ".";
    return fmt::format("{}: {} added, {} removed, {} changed and {} equal; {} on {}.{}", reading,
                       counted(all.added, "key"), readable_count(all.removed),
                       readable_count(all.changed), readable_count(comparison_->equal_keys()),
                       readable_growth(all.bytes), shards[0].target.server.title(), libraries);
  }

  void write_keys(const Session& session) const {
    static constexpr std::string_view columns[] = {
        "change",      "database",        "type",          "key",        "differences",
        "size_before", "elements_before", "expiry_before", "size_after", "elements_after",
        "expiry_after"};
    const auto write_state = [](RowWriter& rows, const jobs::KeyState* state) {
      state != nullptr
          ? rows.number(state->size_in_bytes).number(state->digest.count).time(state->deadline)
          : rows.null().null().null();
    };
    const auto fill = [&](RowWriter& rows) {
      for (const KeyDifference* key : keys_to_show()) {
        rows.word(name_of(key->change())).number(key->db).text(latest_type(*key));
        rows.key(key->key).word(aspects_of(*key));
        write_state(rows, key->before);
        write_state(rows, key->after);
        rows.end_row();
      }
      for (const auto& [name, change] : libraries_) {
        rows.word(name_of(change)).null().word("function").key(name);
        rows.word(change == jobs::Change::changed ? "value" : "");
        write_state(rows, nullptr);
        write_state(rows, nullptr);
        rows.end_row();
      }
    };
    write_rows(session.environment().out, *format_.rows, columns, session.shared().key_format,
               fill);
  }

  void write_patterns(const Session& session) const {
    static constexpr std::string_view columns[] = {"pattern", "added", "removed", "changed",
                                                   "growth_in_bytes"};
    const auto patterns = growth_by_pattern(comparison_->keys(), patterns_);
    const auto fill = [&](RowWriter& rows) {
      for (const auto& row : std::span(patterns).first(rows_to_show(patterns.size()))) {
        rows.key(row.pattern).number(row.added).number(row.removed).number(row.changed);
        rows.verbatim(std::to_string(row.bytes)).end_row();
      }
    };
    write_rows(session.environment().out, *format_.rows, columns, session.shared().key_format,
               fill);
  }

  void show(const Session& session, const std::vector<ShardFacts>& shards) const {
    Screen screen(session);
    screen.paragraph(headline(session, shards));
    if (!comparison_->keys().empty()) show_patterns(screen);
    if (!is_same() && !lists_patterns_) show_keys(screen);
  }

  void show_patterns(Screen& screen) const {
    const auto patterns = growth_by_pattern(comparison_->keys(), patterns_);
    const std::size_t shown = rows_to_show(patterns.size());
    Table table = screen.make_table(
        {{"PATTERN", TableColumn::Kind::elastic}, {"ADDED"}, {"REMOVED"}, {"CHANGED"}, {"GROWTH"}});
    for (const jobs::PatternGrowth& row : std::span(patterns).first(shown)) {
      table.add_row({screen.key(row.pattern), readable_count(row.added),
                     readable_count(row.removed), readable_count(row.changed),
                     readable_growth(row.bytes)});
    }
    screen.table("", table, more_rows(patterns.size(), shown, "--top N shows more"));
  }

  void show_keys(Screen& screen) const {
    using enum TableColumn::Kind;
    Table table = screen.make_table({{"CHANGE", label},
                                     {"DB", figure, 1},
                                     {"TYPE", label, 3},
                                     {"GROWTH", figure, 2},
                                     {"WHAT", label},
                                     {"KEY", elastic}});
    const auto keys = keys_to_show();
    for (const KeyDifference* key : keys) {
      table.add_row({std::string(name_of(key->change())), std::to_string(key->db),
                     latest_type(*key), readable_growth(key->growth()), aspects_of(*key),
                     screen.key(key->key)});
    }
    for (const auto& [name, change] : libraries_) {
      table.add_row({std::string(name_of(change)), "", "function", "", "", screen.key(name)});
    }
    screen.table("", table,
                 more_rows(comparison_->keys().size(), keys.size(), "--format csv lists them all"));
  }

  FormatChoice format_;
  bool lists_patterns_ = false;
  jobs::PatternOptions patterns_;
  std::optional<std::uint64_t> top_;
  jobs::CompareOptions options_;
  std::unique_ptr<jobs::Comparison> comparison_;
  std::vector<jobs::LibraryDifference> libraries_;
};

}  // namespace

std::unique_ptr<Subcommand> make_diff_subcommand() { return std::make_unique<DiffSubcommand>(); }

}  // namespace rdbkit::tools
