#include <fmt/core.h>

#include "libcore/base/readable.hpp"
#include "tools/cli/quantities.hpp"
#include "tools/inspect/audit_options.hpp"
#include "tools/inspect/reading_text.hpp"
#include "tools/inspect/screen.hpp"
#include "tools/inspect/subcommand.hpp"

namespace rdbkit::tools {
namespace {

void write_pattern_rows(const Invocation& invocation, RowFormat format,
                        std::span<const PatternTotal> patterns) {
  static constexpr std::string_view columns[] = {
      "pattern",          "keys",       "size_in_bytes", "big_keys", "keys_without_ttl",
      "size_without_ttl", "keys_error", "size_error"};
  const auto fill = [&](RowWriter& rows) {
    for (const auto& [pattern, tally, keys_error, bytes_error] : patterns) {
      rows.key(pattern).number(tally.keys).number(tally.bytes).number(tally.big_keys);
      rows.number(tally.keys_without_ttl).number(tally.bytes_without_ttl);
      rows.number(keys_error).number(bytes_error).end_row();
    }
  };
  write_rows(invocation.environment().out, format, columns, invocation.shared().key_format, fill);
}

void show_pattern_table(Screen& screen, std::span<const PatternTotal> shown,
                        std::size_t pattern_count, const KeyTally& all) {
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
  for (const auto& [pattern, tally, keys_error, bytes_error] : shown) {
    const bool may_lack = keys_error != 0;
    table.add_row(
        {screen.key(pattern),
         readable_count(tally.keys) + (may_lack ? " (+" + readable_count(keys_error) + ")" : ""),
         readable_size(tally.bytes) + (may_lack ? " (+" + readable_size(bytes_error) + ")" : ""),
         readable_share(tally.bytes, all.bytes), readable_size(tally.bytes / tally.keys),
         readable_count(tally.big_keys), readable_share(tally.keys_without_ttl, tally.keys),
         bar(static_cast<double>(tally.bytes), static_cast<double>(shown.front().tally.bytes),
             16)});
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
    declare_pattern_options(command, options_.patterns.emplace());
    command.value("--top", "N", top_, parse_count,
                  "List only the N largest patterns. Default: 20 in a table, otherwise all.");
    declare_big_key_options(command, options_.big_key_rule);
  }

  ExitStatus run(Invocation& invocation) override {
    const Audit audit = run_audit(options_, invocation);
    const std::vector<PatternTotal>& patterns = audit.patterns;
    const std::uint64_t limit = top_.value_or(format_.rows ? UINT64_MAX : default_table_rows);
    const auto shown = std::span(patterns).first(std::min(patterns.size(), limit));
    const KeyTally& all = audit.all;
    const std::string headline = fmt::format(
        "{} for {} ({}) in {}.", counted(patterns.size(), "pattern"), counted(all.keys, "key"),
        readable_size(all.bytes), describe_reading(audit.reading));
    if (format_.rows) {
      write_pattern_rows(invocation, *format_.rows, shown);
      invocation.console().note(headline);
    } else {
      Screen screen(invocation);
      screen.paragraph(headline);
      if (!shown.empty()) show_pattern_table(screen, shown, patterns.size(), all);
    }
    return status_after(audit.reading, invocation);
  }

 private:
  FormatChoice format_;
  AuditOptions options_;
  std::optional<std::uint64_t> top_;
};

}  // namespace

std::unique_ptr<Subcommand> make_prefixes_subcommand() {
  return std::make_unique<PrefixesSubcommand>();
}

}  // namespace rdbkit::tools
