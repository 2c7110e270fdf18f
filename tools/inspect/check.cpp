#include <fmt/format.h>

#include <algorithm>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/check.hpp"
#include "tools/cli/wording.hpp"
#include "tools/inspect/freshness.hpp"
#include "tools/inspect/reading_text.hpp"
#include "tools/inspect/screen.hpp"
#include "tools/inspect/subcommand.hpp"

namespace rdbkit::tools {
namespace {

std::string_view severity_word(Severity severity) {
  switch (severity) {
    case Severity::fatal: return "fatal";
    case Severity::warning: return "warning";
    case Severity::unjudged: break;
  }
  return "unjudged";
}

std::string check_verdict(const SourceVerdict& source) {
  const std::uint64_t fatal = source.fatal;
  const std::uint64_t unjudged = source.unjudged;
  const std::uint64_t warnings = source.warnings;
  std::string verdict = fatal != 0 ? counted(fatal, "fatal problem") : "OK";
  if (unjudged != 0) {
    verdict = (fatal != 0 ? verdict + ", " : "Nothing fatal found, but ") +
              counted(unjudged, "point") + " unjudged";
  }
  if (warnings != 0) verdict += ", " + counted(warnings, "warning");
  if (!source.was_read_whole) {
    verdict += fatal != 0 ? "; the rest was not read (--salvage reads on past damage)"
                          : "; it was not read";
  } else if (source.problems.size() != fatal + unjudged + warnings) {
    verdict +=
        fmt::format("; the first {} of each kind are listed", SourceVerdict::problems_per_kind);
  }
  return verdict;
}

void show_checked_source(Screen& screen, const SourceVerdict& source, const SourceFacts& read,
                         const Invocation& invocation) {
  std::vector<std::pair<std::string, std::string>> facts{{"Source", printable(source.name)}};
  if (source.was_opened) {
    facts.emplace_back(
        "Writer", describe_writer(read) + (read.format.empty() ? "" : ", format " + read.format));
    facts.emplace_back("Target", read.target.title);
  }
  if (source.was_read_whole) {
    if (source.commands) facts.emplace_back("Commands", readable_count(*source.commands));
    if (!source.commands) facts.emplace_back("Checksum", describe_checksum(read));
    const bool is_filtered = !invocation.shared().source.keys.selects_everything();
    facts.emplace_back("Keys", readable_count(source.keys) +
                                   (is_filtered ? " (the others were not looked into)" : ""));
  }
  if (source.was_read_whole || !source.modules_needed.empty()) {
    const auto& modules = source.modules_needed;
    facts.emplace_back("Modules needed",
                       modules.empty() ? "none" : fmt::format("{}", fmt::join(modules, ", ")));
  }
  std::string indexes;
  for (const std::string& name : source.search_indexes) {
    indexes += (indexes.empty() ? "" : ", ") + quote(name);
  }
  if (!indexes.empty()) facts.emplace_back("Search indexes", indexes);
  facts.emplace_back("Verdict", check_verdict(source));
  screen.facts(facts);
}

void write_check_rows(RowWriter& rows, const SourceVerdict& source) {
  for (const Problem& problem : source.problems) {
    const Error& error = problem.error;
    rows.text(error.file())
        .word(severity_word(problem.severity))
        .word(problem.kind)
        .number(error.offset());
    rows.number(std::optional<std::uint64_t>{problem.db});
    error.key() ? rows.key(*error.key()) : rows.null();
    rows.text(worded(error.cause_message())).text(worded(error.advice_message())).end_row();
  }
  for (const std::string& module : source.modules_needed) {
    rows.text(source.name).word("note").word("module-needed").null().null().null();
    rows.text(module).text("load the module, or run rdb-convert --drop-module").end_row();
  }
  for (const std::string& index : source.search_indexes) {
    rows.text(source.name).word("note").word("search-index").null().null().null();
    rows.text(index).text("the server builds it again after loading").end_row();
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

  ExitStatus run(Invocation& invocation) override {
    const CheckResult result =
        check(invocation.shared().sources, with_shared_options(ReadingOptions{}, invocation),
              invocation.context());
    const Reading& reading = result.reading;
    const std::vector<SourceVerdict>& sources = result.verdicts;
    invocation.console().end_progress();
    if (format_.rows) {
      write_findings(sources, invocation);
    } else {
      Screen screen(invocation);
      for (std::size_t i = 0; i < sources.size(); ++i)
        show_checked_source(screen, sources[i], reading.sources[i], invocation);
    }
    invocation.environment().out.flush();
    if (report_findings(sources, invocation) == ExitStatus::bad_input) return ExitStatus::bad_input;
    std::uint64_t keys = 0;
    for (const SourceVerdict& source : sources) keys += source.keys;
    return freshness_.is_stale_or_empty(reading, keys, invocation)
               ? ExitStatus::finding
               : status_after(reading, invocation);
  }

 private:
  void write_findings(const std::vector<SourceVerdict>& sources, Invocation& invocation) const {
    static constexpr std::string_view columns[] = {"source",   "severity", "problem", "offset",
                                                   "database", "key",      "cause",   "advice"};
    write_rows(invocation.environment().out, *format_.rows, columns, invocation.shared().key_format,
               [&sources](RowWriter& rows) {
                 for (const SourceVerdict& source : sources) write_check_rows(rows, source);
               });
    for (const SourceVerdict& source : sources) {
      invocation.console().note(printable(source.name) + ": " + check_verdict(source));
    }
  }

  /// Standard error gets each finding as the message that any other command would give for it.
  ExitStatus report_findings(const std::vector<SourceVerdict>& sources,
                             Invocation& invocation) const {
    ExitStatus status = ExitStatus::done;
    for (const SourceVerdict& source : sources) {
      for (const Problem& problem : source.problems) {
        const bool is_fatal = problem.severity == Severity::fatal;
        if (is_fatal || is_strict_) status = ExitStatus::bad_input;
        if (is_fatal) {
          invocation.environment().err << "rdb-inspect: " << worded(problem.error.message())
                                       << '\n';
        } else {
          const bool is_unjudged = problem.severity == Severity::unjudged;
          invocation.console().warn((is_unjudged ? "unjudged: " : "") +
                                    worded(problem.error.message()));
        }
      }
    }
    return status;
  }

  FormatChoice format_;
  Freshness freshness_;
  bool is_strict_ = false;
};

}  // namespace

std::unique_ptr<Subcommand> make_check_subcommand() { return std::make_unique<CheckSubcommand>(); }

}  // namespace rdbkit::tools
