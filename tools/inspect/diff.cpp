#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <functional>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/diff.hpp"
#include "tools/cli/quantities.hpp"
#include "tools/inspect/audit_options.hpp"
#include "tools/inspect/key_columns.hpp"
#include "tools/inspect/reading_text.hpp"
#include "tools/inspect/screen.hpp"
#include "tools/inspect/subcommand.hpp"

namespace rdbkit::tools {
namespace {

std::string readable_growth(std::int64_t bytes) {
  const char* sign = bytes == 0 ? "" : bytes > 0 ? "+" : "-";
  return sign + readable_size(static_cast<std::uint64_t>(std::abs(bytes)));
}

/// As TYPE says it, for the later of the two values.
std::string latest_type(const KeyDifference& key) {
  const KeyDifference::Side& side = key.after ? *key.after : key.before.value();
  return type_name(side.type, side.module);
}

/// Such as "value deadline".
std::string aspect_words(const KeyDifference& key) {
  std::string words;
  for (const Aspect aspect : key.aspects)
    words.append(words.empty() ? "" : " ").append(name_of(aspect));
  return words;
}

bool looks_like_url(const std::string& source) { return source.find("://") != std::string::npos; }

struct DiffSides {
  Sources before;
  Sources after;
};

std::string diff_headline(const DiffResult& result, const DiffSides& given) {
  const std::vector<SourceFacts>& files = result.reading.sources;
  const auto side = [&](const Sources& sources, const SourceFacts& first_or_last) {
    if (files.size() == 2) return printable(first_or_last.name);
    // A URL may name its user, whom no message shows.
    const bool is_url = looks_like_url(sources.front());
    return sources.size() > 1 ? counted(sources.size(), "source")
                              : printable(is_url ? first_or_last.name : sources.front());
  };
  const std::string reading =
      fmt::format("From {} to {}, as {} at {}", side(given.before, files.front()),
                  side(given.after, files.back()), role_word(result.reading.role),
                  describe_now(result.reading));
  if (result.is_same()) {
    return fmt::format("{}: no difference in {}.", reading, counted(result.equal_keys, "key"));
  }
  const ChangeTally& all = result.keys;
  std::string text = fmt::format("{}: {} added, {} removed, {} changed and {} equal; {} on {}.",
                                 reading, counted(all.added, "key"), readable_count(all.removed),
                                 readable_count(all.changed), readable_count(result.equal_keys),
                                 readable_growth(all.growth), files[0].target.title);
  if (result.libraries.empty()) return text;
  return text + ' ' +
         counted(result.libraries.size(), "function library differs", "function libraries differ") +
         '.';
}

void write_side(RowWriter& rows, const std::optional<KeyDifference::Side>& side) {
  side ? rows.number(side->size_in_bytes).number(side->elements).time(side->deadline)
       : rows.null().null().null();
}

void write_key_row(RowWriter& rows, const KeyDifference& key) {
  rows.word(name_of(key.change))
      .number(key.db)
      .text(latest_type(key))
      .key(key.name)
      .word(aspect_words(key));
  write_side(rows, key.before);
  write_side(rows, key.after);
  rows.end_row();
}

void write_library_row(RowWriter& rows, const LibraryDifference& library) {
  rows.word(name_of(library.change)).null().word("function").key(library.name);
  rows.word(library.change == Change::changed ? "value" : "");
  write_side(rows, std::nullopt);
  write_side(rows, std::nullopt);
  rows.end_row();
}

void show_changed_patterns(Screen& screen, std::span<const PatternChange> shown, std::size_t all) {
  Table table = screen.make_table(
      {{"PATTERN", TableColumn::Kind::elastic}, {"ADDED"}, {"REMOVED"}, {"CHANGED"}, {"GROWTH"}});
  for (const PatternChange& row : shown) {
    table.add_row({screen.key(row.pattern), readable_count(row.tally.added),
                   readable_count(row.tally.removed), readable_count(row.tally.changed),
                   readable_growth(row.tally.growth)});
  }
  screen.table("", table, more_rows(all, shown.size(), "--top N shows more"));
}

void show_changed_keys(Screen& screen, std::span<const KeyDifference> keys,
                       const DiffResult& result) {
  using enum TableColumn::Kind;
  Table table = screen.make_table({{"CHANGE", label},
                                   {"DB", figure, 1},
                                   {"TYPE", label, 3},
                                   {"GROWTH", figure, 2},
                                   {"WHAT", label},
                                   {"KEY", elastic}});
  for (const KeyDifference& key : keys) {
    table.add_row({std::string(name_of(key.change)), std::to_string(key.db), latest_type(key),
                   readable_growth(key.growth), aspect_words(key), screen.key(key.name)});
  }
  for (const LibraryDifference& library : result.libraries) {
    table.add_row(
        {std::string(name_of(library.change)), "", "function", "", "", screen.key(library.name)});
  }
  const std::uint64_t all = result.keys.added + result.keys.removed + result.keys.changed;
  screen.table("", table, more_rows(all, keys.size(), "--format csv lists them all"));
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
        .example("Check the dumps of a cluster against a live one",
                 "rdb-inspect diff a.rdb b.rdb c.rdb --against redis://node1.internal")
        .example("Sum the growth for a script",
                 "rdb-inspect diff old.rdb new.rdb --prefixes --format csv");
    command
        .option("--against", "SOURCE",
                "The later side, which may be several shards. The sources before this option are "
                "then the shards of the earlier side.",
                [this](const std::string& source) { sides_.after.push_back(source); })
        .greedy();
    declare_format_option(command, format_);
    command.flag("--prefixes", lists_patterns_, "List only the sums by key pattern, not the keys.");
    declare_pattern_options(command, patterns_);
    command.value(
        "--top", "N", options_.top, parse_count,
        "List only the N that grew or shrank most. Default: 20 in a table, otherwise all.");
    command.flag("--ignore-ttl", options_.ignores_deadlines,
                 "Do not compare the deadlines of keys and hash fields.");
    command.value("--ttl-tolerance", "DURATION", options_.deadline_tolerance_ms, parse_duration_ms,
                  "Take a key's two deadlines as equal if they are no further apart.");
  }

  ExitStatus run(Invocation& invocation) override {
    sides_.before = invocation.shared().sources;
    if (sides_.after.empty()) {
      if (sides_.before.size() != 2) {
        throw Error{ErrorKind::usage, "diff takes exactly two sources, the earlier one first"}
            .with_advice("for shards, write: diff A... --against B...");
      }
      sides_.after = {sides_.before.back()};
      sides_.before.pop_back();
    }
    options_ = with_shared_options(options_, invocation);
    // Of two live sides, only the earlier gets the credentials that are for the source alone.
    if (std::ranges::any_of(sides_.before, looks_like_url))
      options_.after_connection = invocation.shared().connection.common;
    if (!format_.rows) options_.top = options_.top.value_or(default_table_rows);
    if (!format_.rows || lists_patterns_) options_.patterns = patterns_;
    const DiffResult result = !format_.rows     ? show(invocation)
                              : lists_patterns_ ? write_patterns(invocation)
                                                : write_keys(invocation);
    if (format_.rows) invocation.console().note(diff_headline(result, sides_));
    if (result.reading.was_salvaged()) return ExitStatus::salvaged;
    return result.is_same() ? ExitStatus::done : ExitStatus::finding;
  }

 private:
  /// `on_difference` may be empty.
  DiffResult compare(Invocation& invocation,
                     const std::function<void(const KeyDifference&)>& on_difference) const {
    DiffOptions options = options_;
    if (on_difference) {
      options.on_difference = [&](const KeyDifference& key) {
        invocation.console().end_progress();
        on_difference(key);
      };
    }
    DiffResult result = diff(sides_.before, sides_.after, options, invocation.context());
    invocation.console().end_progress();
    return result;
  }

  std::span<const PatternChange> patterns_to_show(const DiffResult& result) const {
    return std::span(result.patterns)
        .first(std::min(result.patterns.size(), options_.top.value_or(UINT64_MAX)));
  }

  DiffResult write_keys(Invocation& invocation) const {
    static constexpr std::string_view columns[] = {
        "change",      "database",        "type",          "key",        "differences",
        "size_before", "elements_before", "expiry_before", "size_after", "elements_after",
        "expiry_after"};
    DiffResult result;
    const auto fill = [&](RowWriter& rows) {
      result = compare(invocation, [&rows](const KeyDifference& key) { write_key_row(rows, key); });
      for (const LibraryDifference& library : result.libraries) write_library_row(rows, library);
    };
    write_rows(invocation.environment().out, *format_.rows, columns, invocation.shared().key_format,
               fill);
    return result;
  }

  DiffResult write_patterns(Invocation& invocation) const {
    static constexpr std::string_view columns[] = {"pattern", "added", "removed", "changed",
                                                   "growth_in_bytes"};
    DiffResult result = compare(invocation, {});
    const auto fill = [&](RowWriter& rows) {
      for (const PatternChange& row : patterns_to_show(result)) {
        rows.key(row.pattern)
            .number(row.tally.added)
            .number(row.tally.removed)
            .number(row.tally.changed);
        rows.verbatim(std::to_string(row.tally.growth)).end_row();
      }
    };
    write_rows(invocation.environment().out, *format_.rows, columns, invocation.shared().key_format,
               fill);
    return result;
  }

  DiffResult show(Invocation& invocation) const {
    std::vector<KeyDifference> keys;
    DiffResult result =
        compare(invocation, [&keys](const KeyDifference& key) { keys.push_back(key); });
    Screen screen(invocation);
    screen.paragraph(diff_headline(result, sides_));
    if (!result.patterns.empty())
      show_changed_patterns(screen, patterns_to_show(result), result.patterns.size());
    if (!result.is_same() && !lists_patterns_) show_changed_keys(screen, keys, result);
    return result;
  }

  DiffSides sides_;
  FormatChoice format_;
  bool lists_patterns_ = false;
  PatternOptions patterns_;
  DiffOptions options_;
};

}  // namespace

std::unique_ptr<Subcommand> make_diff_subcommand() { return std::make_unique<DiffSubcommand>(); }

}  // namespace rdbkit::tools
