#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <future>
#include <thread>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "libcore/base/threads.hpp"
#include "tools/cli/wording.hpp"
#include "tools/inspect/freshness.hpp"
#include "tools/inspect/screen.hpp"
#include "tools/inspect/source_check.hpp"
#include "tools/inspect/subcommand.hpp"

namespace rdbkit::tools {
namespace {

/// In the order of the sources, as many at a time as there are cores.
std::vector<CheckedSource> check_sources(const Session& session) {
  std::vector<CheckedSource> checked;
  std::deque<std::future<CheckedSource>> running;
  const auto finish_oldest = [&] {
    checked.push_back(running.front().get());
    running.pop_front();
  };
  for (const std::string& path : session.options().sources) {
    if (running.size() >= std::max(1U, std::thread::hardware_concurrency())) finish_oldest();
    running.push_back(run_in_background([&] { return check_source(path, session); }));
  }
  while (!running.empty()) finish_oldest();
  return checked;
}

std::string_view severity_word(rdb::Severity severity) {
  switch (severity) {
    case rdb::Severity::fatal: return "fatal";
    case rdb::Severity::warning: return "warning";
    case rdb::Severity::unjudged: break;
  }
  return "unjudged";
}

std::string check_verdict(const CheckedSource& source) {
  const rdb::Findings& findings = source.result.findings;
  const std::uint64_t fatal = findings.count(rdb::Severity::fatal);
  const std::uint64_t unjudged = findings.count(rdb::Severity::unjudged);
  const std::uint64_t warnings = findings.count(rdb::Severity::warning);
  std::string verdict = fatal != 0 ? counted(fatal, "fatal problem") : "OK";
  if (unjudged != 0) {
    verdict = (fatal != 0 ? verdict + ", " : "Nothing fatal found, but ") +
              counted(unjudged, "point") + " unjudged";
  }
  if (warnings != 0) verdict += ", " + counted(warnings, "warning");
  if (!source.was_read_whole) {
    verdict += fatal != 0 ? "; the rest was not read (--salvage reads on past damage)"
                          : "; it was not read";
  } else if (!findings.has_kept_all()) {
    verdict +=
        fmt::format("; the first {} of each kind are listed", rdb::Findings::kept_per_problem);
  }
  return verdict;
}

void show_checked_source(Screen& screen, const CheckedSource& source, const Session& session) {
  std::vector<std::pair<std::string, std::string>> facts{{"Source", printable(source.name)}};
  if (source.facts) {
    const auto& format = source.facts->info.format;
    facts.emplace_back(
        "Writer", describe_writer(*source.facts) + (format ? ", format " + format->header() : ""));
    facts.emplace_back("Target", source.facts->target.server.title());
  }
  if (source.was_read_whole) {
    if (source.commands) facts.emplace_back("Commands", readable_count(*source.commands));
    if (!source.commands) facts.emplace_back("Checksum", describe_checksum(*source.facts));
    const bool is_filtered = !session.options().selection.selects_everything();
    facts.emplace_back("Keys", readable_count(source.result.keys) +
                                   (is_filtered ? " (the others were not looked into)" : ""));
  }
  if (source.was_read_whole || !source.result.modules.empty()) {
    const auto& modules = source.result.modules;
    facts.emplace_back("Modules needed",
                       modules.empty() ? "none" : fmt::format("{}", fmt::join(modules, ", ")));
  }
  facts.emplace_back("Verdict", check_verdict(source));
  screen.facts(facts);
}

void write_check_rows(RowWriter& rows, const CheckedSource& source) {
  for (const auto& [severity, problem, error, db] : source.result.findings.kept()) {
    rows.text(error.file()).word(severity_word(severity)).word(problem).number(error.offset());
    rows.number(std::optional<std::uint64_t>{db});
    error.key() ? rows.key(*error.key()) : rows.null();
    rows.text(worded(error.cause_message())).text(worded(error.advice_message())).end_row();
  }
  for (const std::string& module : source.result.modules) {
    rows.text(source.name).word("note").word("module-needed").null().null().null();
    rows.text(module).text("load the module, or run rdb-convert --drop-module").end_row();
  }
}

class CheckSubcommand final : public Subcommand {
 public:
  void declare(Command& command) override {
    command
        .describe(
            "It reads every value, replays every command, and exits 3 if the target would refuse "
            "the source or a log is cut short. It lists the modules needed, and warns of what "
            "would load and then misbehave. What it cannot decide, it calls unjudged.")
        .example("Check a backup", "rdb-inspect check dump.rdb.zst")
        .example("Before an upgrade", "rdb-inspect check dump.rdb --target redis-8.8 --strict")
        .example("List all the damage, not only the first", "rdb-inspect check dump.rdb --salvage");
    declare_format_option(command, format_);
    command.flag("--strict", is_strict_, "Exit 3 for a warning too, and for what is unjudged.");
    freshness_.declare(command);
  }

  ExitStatus run(Session& session) override {
    const std::vector<CheckedSource> sources = check_sources(session);
    session.console().end_progress();
    for (const CheckedSource& source : sources) {
      if (source.facts) session.note_borrowed_row(source.facts->writer);
    }
    if (format_.rows) {
      write_findings(sources, session);
    } else {
      Screen screen(session);
      for (const CheckedSource& source : sources) show_checked_source(screen, source, session);
    }
    session.environment().out.flush();
    const ExitStatus status = report_findings(sources, session);
    return status == ExitStatus::done && is_stale_or_empty(sources, session) ? ExitStatus::finding
                                                                             : status;
  }

 private:
  void write_findings(const std::vector<CheckedSource>& sources, Session& session) const {
    static constexpr std::string_view columns[] = {"source",   "severity", "problem", "offset",
                                                   "database", "key",      "cause",   "advice"};
    write_rows(session.environment().out, *format_.rows, columns, session.shared().key_format,
               [&sources](RowWriter& rows) {
                 for (const CheckedSource& source : sources) write_check_rows(rows, source);
               });
    for (const CheckedSource& source : sources) {
      session.console().note(printable(source.name) + ": " + check_verdict(source));
    }
  }

  /// Standard error gets each finding as the message that any other command would give for it.
  ExitStatus report_findings(const std::vector<CheckedSource>& sources, Session& session) const {
    ExitStatus status = ExitStatus::done;
    for (const CheckedSource& source : sources) {
      for (const rdb::Finding& finding : source.result.findings.kept()) {
        const bool is_fatal = finding.severity == rdb::Severity::fatal;
        if (is_fatal || is_strict_) status = ExitStatus::bad_input;
        if (is_fatal) {
          session.environment().err << "rdb-inspect: " << worded(finding.error.message()) << '\n';
        } else {
          const bool is_unjudged = finding.severity == rdb::Severity::unjudged;
          session.console().warn((is_unjudged ? "unjudged: " : "") +
                                 std::string{worded(finding.error.message())});
        }
      }
    }
    return status;
  }

  /// A source that could not be read has no time and no keys.
  bool is_stale_or_empty(const std::vector<CheckedSource>& sources, Session& session) const {
    std::vector<ShardFacts> shards;
    std::uint64_t keys = 0;
    for (const CheckedSource& source : sources) {
      shards.push_back(source.facts ? *source.facts
                                    : ShardFacts{{.file = {.name = source.name}}, session});
      keys += source.result.keys;
    }
    return freshness_.is_stale_or_empty(shards, keys, session);
  }

  FormatChoice format_;
  Freshness freshness_;
  bool is_strict_ = false;
};

}  // namespace

std::unique_ptr<Subcommand> make_check_subcommand() { return std::make_unique<CheckSubcommand>(); }

}  // namespace rdbkit::tools
