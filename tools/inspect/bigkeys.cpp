#include <fmt/core.h>

#include <algorithm>
#include <cerrno>

#include "libcore/base/readable.hpp"
#include "rdbkit/big_keys.hpp"
#include "tools/cli/quantities.hpp"
#include "tools/inspect/audit_options.hpp"
#include "tools/inspect/freshness.hpp"
#include "tools/inspect/key_columns.hpp"
#include "tools/inspect/reading_text.hpp"
#include "tools/inspect/screen.hpp"
#include "tools/inspect/subcommand.hpp"

namespace rdbkit::tools {
namespace {

/// An unset variable in a script must not pass for no baseline.
std::string parse_baseline_name(const std::string& name) {
  if (name.empty()) throw Error::from_errno(ENOENT, "open the baseline", name);
  return name;
}

class BigkeysSubcommand final : public Subcommand {
 public:
  void declare(Command& command) override {
    command
        .describe(
            "The table shows the worst 20 by the time for which DEL would block, and what to do "
            "about them. Other formats list every big key, in file order unless --top or --sort is "
            "given.")
        .example("See the worst keys", "rdb-inspect bigkeys dump.rdb")
        .example("Judge them by the server's own settings",
                 "rdb-inspect bigkeys dump.rdb --config /etc/redis/redis.conf")
        .example("From cron: fail on a new big key, or on a stale dump",
                 "rdb-inspect bigkeys dump.rdb --baseline known.csv --fail --max-age 26h");
    declare_format_option(command, format_, OfferRdbtools::yes);
    declare_big_key_options(command, options_.rule);
    command.value("--top", "N", top_, parse_count, "List only the worst N.");
    command.choice<BigKeyOrder>("--sort", order_, {"effort", "size", "elements", "blocking"},
                                "What counts as worst. Default: blocking.");
    declare_alarms(command);
  }

  ExitStatus run(Invocation& invocation) override {
    options_ = with_shared_options(options_, invocation);
    options_.key_format = invocation.shared().key_format;
    options_.order = order_.value_or(BigKeyOrder::blocking);
    const BigKeyResult result = format_.rows ? print_rows(invocation) : print_table(invocation);
    invocation.environment().out.flush();
    if (format_.rows) invocation.console().note(headline(result));
    const bool is_suspect = freshness_.is_stale_or_empty(result.reading, result.keys, invocation);
    if (is_suspect || (fail_ && result.big_keys != 0)) return ExitStatus::finding;
    return status_after(result.reading, invocation);
  }

 private:
  void declare_alarms(Command& command) {
    command.section("For cron");
    command.value("--blocking-above", "DURATION", options_.blocking_above_us, parse_duration_us,
                  "Only keys on which DEL would block for longer than this, such as 5ms.");
    command.value(
        "--baseline", "FILE", options_.baseline, parse_baseline_name,
        "Only keys that are not in this earlier CSV, or whose size or effort has doubled.");
    command.flag("--fail", fail_, "Exit with 1 if any key is left to list.");
    freshness_.declare(command);
  }

  /// Without --top and --sort, rows are written as the keys are found.
  BigKeyResult print_rows(Invocation& invocation) const {
    KeyRowWriter rows{invocation.environment().out, format_, options_.key_format};
    BigKeyOptions options = options_;
    if (top_ || order_) {
      options.top = top_.value_or(UINT64_MAX);
    } else {
      options.top = 0;
      options.listener = &rows;
      if (invocation.environment().out_columns != 0) invocation.console().end_progress();
    }
    BigKeyResult result = find_big_keys(invocation.shared().sources, options, invocation.context());
    invocation.console().end_progress();
    for (const BigKey& key : result.worst_keys) {
      rows.begin_source(result.reading.sources.at(key.source));
      rows.key(key.name, key.figures);
    }
    rows.finish();
    return result;
  }

  BigKeyResult print_table(Invocation& invocation) const {
    BigKeyOptions options = options_;
    options.top = top_.value_or(default_table_rows);
    BigKeyResult result = find_big_keys(invocation.shared().sources, options, invocation.context());
    invocation.console().end_progress();
    Screen screen(invocation);
    screen.paragraph(headline(result));
    if (result.big_keys == 0) return result;
    screen.big_keys("", result.worst_keys, result.big_keys, result.reading,
                    "--top N shows more, and --format csv all");
    screen.advice(result.advice);
    return result;
  }

  std::string headline(const BigKeyResult& result) const {
    std::string rule = fmt::format("free effort above {} or more than {}",
                                   readable_count(options_.rule.effort_above),
                                   readable_size(options_.rule.size_above));
    const auto is_module = [](const BigKey& key) { return key.figures.type == ValueType::module; };
    if (std::ranges::any_of(result.worst_keys, is_module)) {
      rule += ", or a module value that blocks for 1 ms";
    }
    if (options_.blocking_above_us) {
      rule += ", blocking for over " +
              readable_duration_us(static_cast<double>(*options_.blocking_above_us));
    }
    if (!options_.baseline.empty()) rule += ", new or doubled since the baseline";
    const std::string found = result.big_keys == 0 ? "No big keys"
                                                   : counted(result.big_keys, "big key") + " (" +
                                                         readable_size(result.big_bytes) + ")";
    return fmt::format("{} among {} in {}. Big means: {}.", found, readable_count(result.keys),
                       describe_reading(result.reading), rule);
  }

  FormatChoice format_;
  BigKeyOptions options_;
  std::optional<std::uint64_t> top_;
  std::optional<BigKeyOrder> order_;
  bool fail_ = false;
  Freshness freshness_;
};

}  // namespace

std::unique_ptr<Subcommand> make_bigkeys_subcommand() {
  return std::make_unique<BigkeysSubcommand>();
}

}  // namespace rdbkit::tools
