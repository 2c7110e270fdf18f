#include <fmt/core.h>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "tools/cli/quantities.hpp"
#include "tools/inspect/baseline.hpp"
#include "tools/inspect/freshness.hpp"
#include "tools/inspect/key_columns.hpp"
#include "tools/inspect/screen.hpp"
#include "tools/inspect/surveying.hpp"

namespace rdbkit::tools {
namespace {

struct BigKeyScan {
  jobs::WorstKeys worst;
  jobs::BigKeyFindings findings;
  std::uint64_t keys = 0;
  std::vector<ShardFacts> shards;
};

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
    declare_big_key_options(command, rule_);
    command.value("--top", "N", top_, parse_count, "List only the worst N.");
    command.choice<jobs::BigKeyOrder>("--sort", order_, {"effort", "size", "elements", "blocking"},
                                      "What counts as worst. Default: blocking.");
    declare_alarms(command);
  }

  ExitStatus run(Session& session) override {
    if (baseline_file_) baseline_.emplace(*baseline_file_, session.shared().key_format);
    const BigKeyScan scan = format_.rows ? print_rows(session) : print_table(session);
    session.environment().out.flush();
    if (format_.rows) session.console().note(headline(scan, session));
    const bool is_suspect = freshness_.is_stale_or_empty(scan.shards, scan.keys, session);
    if (is_suspect || (fail_ && scan.findings.all.keys != 0)) return ExitStatus::finding;
    return status_after(scan.shards);
  }

 private:
  void declare_alarms(Command& command) {
    command.section("For cron");
    command.value("--blocking-above", "DURATION", blocking_above_us_, parse_duration_us,
                  "Only keys on which DEL would block for longer than this, such as 5ms.");
    command.text(
        "--baseline", "FILE", baseline_file_,
        "Only keys that are not in this earlier CSV, or whose size or effort has doubled.");
    command.flag("--fail", fail_, "Exit with 1 if any key is left to list.");
    freshness_.declare(command);
  }

  bool is_ranked() const { return !format_.rows || top_ || order_; }

  jobs::WorstKeys make_ranking() const {
    const std::uint64_t limit = top_.value_or(format_.rows ? UINT64_MAX : default_table_rows);
    return {order_.value_or(jobs::BigKeyOrder::blocking), is_ranked() ? limit : 0};
  }

  bool is_wanted(std::string_view name, const jobs::KeyFigures& key) const {
    if (blocking_above_us_ && key.loaded.blocking_us <= static_cast<double>(*blocking_above_us_)) {
      return false;
    }
    return !baseline_ || baseline_->is_news(name, key);
  }

  /// Unless the keys are to be ranked, their rows go to `document` as they are found.
  BigKeyScan scan_sources(Session& session, ByteSink* document) const {
    BigKeyScan all{make_ranking()};
    all.shards = read_shards(session, [&](Shard& shard) {
      std::optional<InTurnSink> out;
      std::optional<KeyRowWriter> rows;
      if (!is_ranked()) {
        rows.emplace(out.emplace(shard, *document), format_, session.shared().key_format);
        rows->set_source(shard.facts().info.file.name);
      }
      BigKeyScan own{make_ranking()};
      const jobs::KeyAuditor auditor = shard.auditor();
      shard.measure_keys([&](const KeyHeader& header, const ValueShape& value) {
        ++own.keys;
        if (!rule_.may_hold(header, value)) return;
        const jobs::AuditedKey key = auditor.audit(header, value);
        if (!rule_.holds(key, auditor)) return;
        const jobs::KeyFigures figures = auditor.figures(key);
        if (!is_wanted(header.name, figures)) return;
        own.findings.add(header.name, figures, rule_);
        own.worst.offer(header.name, figures, shard.index());
        if (rows) rows->write(header.name, figures);
      });
      if (rows) rows->flush();
      shard.await_turn();
      all.keys += own.keys;
      all.findings.merge(own.findings);
      all.worst.merge(std::move(own.worst));
    });
    session.console().end_progress();
    return all;
  }

  BigKeyScan print_rows(Session& session) const {
    if (!is_ranked() && session.environment().out_columns != 0) session.console().end_progress();
    RowDocument document(session.environment().out, format_.rows.value(), key_columns(format_));
    BigKeyScan scan = scan_sources(session, &document);
    KeyRowWriter rows(document, format_, session.shared().key_format);
    for (const jobs::BigKey& key : scan.worst.sorted()) {
      rows.set_source(scan.shards.at(key.shard).info.file.name);
      rows.write(key.name, key.figures);
    }
    rows.flush();
    document.finish();
    return scan;
  }

  BigKeyScan print_table(Session& session) const {
    BigKeyScan scan = scan_sources(session, nullptr);
    Screen screen(session);
    screen.paragraph(headline(scan, session));
    if (scan.findings.all.keys == 0) return scan;
    screen.big_keys("", scan.worst.sorted(), scan.findings.all.keys, scan.shards,
                    "--top N shows more, and --format csv all");
    screen.advice(big_key_advice(scan.findings, scan.shards, session.shared().key_format));
    return scan;
  }

  std::string headline(const BigKeyScan& scan, const Session& session) const {
    const jobs::BigKeyGroup& big = scan.findings.all;
    std::string rule =
        fmt::format("free effort above {} or more than {}", readable_count(rule_.effort_above),
                    readable_size(rule_.size_above));
    if (blocking_above_us_) {
      rule +=
          ", blocking for over " + readable_duration_us(static_cast<double>(*blocking_above_us_));
    }
    if (baseline_) rule += ", new or doubled since the baseline";
    const std::string found =
        big.keys == 0 ? "No big keys"
                      : counted(big.keys, "big key") + " (" + readable_size(big.bytes) + ")";
    return fmt::format("{} among {} in {}. Big means: {}.", found, readable_count(scan.keys),
                       describe_reading(scan.shards, session), rule);
  }

  FormatChoice format_;
  jobs::BigKeyRule rule_;
  std::optional<std::uint64_t> top_;
  std::optional<jobs::BigKeyOrder> order_;
  std::optional<std::int64_t> blocking_above_us_;
  std::optional<std::filesystem::path> baseline_file_;
  std::optional<Baseline> baseline_;
  bool fail_ = false;
  Freshness freshness_;
};

}  // namespace

std::unique_ptr<Subcommand> make_bigkeys_subcommand() {
  return std::make_unique<BigkeysSubcommand>();
}

}  // namespace rdbkit::tools
