#include "tools/inspect/source_check.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_set>

#include "aof/replay/replayed_log.hpp"
#include "aof/source/dump_source.hpp"
#include "aof/source/source_files.hpp"
#include "libcore/base/text.hpp"
#include "libcore/commands/command.hpp"
#include "libcore/flow/key_filter.hpp"
#include "libcore/profile/accepted_commands.hpp"
#include "rdb/format/reader.hpp"
#include "tools/report/readable.hpp"

namespace rdbkit::tools {
namespace {

using rdb::Severity;

std::string rewrite_advice(const Server& target) {
  return fmt::format("run aof-rewrite --target {} first", target.exact_name());
}

/// Reports the first use of each command that the target does not have.
class CommandCheck final : public aof::LogListener {
 public:
  CommandCheck(const Server& target, rdb::Findings& findings)
      : target_(&target), findings_(&findings) {}

  void dump(KeySource& /*dump*/) override {}
  void record(const aof::Record& record, const aof::LogPosition& position) override {
    if (record.command == nullptr || !seen_.insert(record.command).second) return;
    if (has_command(*target_, record.command->name)) return;
    Error error{ErrorKind::unsupported,
                fmt::format("{} has no command {}", target_->title(), quote(record.words[0]))};
    error.in_file(position.part->path.string()).at_offset(record.offset);
    error.with_advice(rewrite_advice(*target_));
    findings_->add({Severity::fatal, "unknown-command", error, position.db});
  }

 private:
  const Server* target_;
  rdb::Findings* findings_;
  std::unordered_set<const CommandSpec*> seen_;
};

class SourceChecker {
 public:
  SourceChecker(const Session& session, CheckedSource& checked)
      : session_(&session), checked_(&checked) {}

  void check(const std::filesystem::path& path) {
    aof::SourceFiles source = aof::open_source_files(path, session_->source_options());
    if (source.kind == aof::SourceFiles::Kind::log) {
      check_log(std::move(source.files));
    } else {
      const auto dump =
          aof::open_dump(std::move(source.files.parts.front().file), session_->source_options());
      checked_->facts.emplace(dump->info(), *session_);
      check_keys(*dump);
      checked_->facts->info = dump->info();
    }
    for (const LostRange& lost : checked_->facts->info.lost) {
      Error error{ErrorKind::damaged,
                  fmt::format("{}; damage up to offset {}", lost.cause, lost.end)};
      add(Severity::fatal, "damage", error.in_file(lost.file).at_offset(lost.begin));
    }
  }

  void add(Severity severity, std::string_view problem, Error error) {
    checked_->result.findings.add({severity, problem, error.in_file(checked_->name)});
  }

 private:
  void check_keys(KeySource& source) {
    const SharedOptions& options = session_->options();
    using DatabaseCount = rdb::DumpCheck::DatabaseCount;
    rdb::DumpCheck check{
        checked_->facts->target,
        options.config.get("databases") ? DatabaseCount::configured : DatabaseCount::assumed,
        source.info().file.name, checked_->result};
    KeyFilter filter{options.selection, check};
    source.drain_into(filter);
    check.finish(source.info());
  }

  void check_log(aof::LogFiles files) {
    for (const Error& blemish : files.blemishes) add(Severity::fatal, "manifest", blemish);
    const aof::Layout layout = files.layout;
    const std::filesystem::path base = files.parts.empty() ? "" : files.parts.front().path;

    // Without --target it is the writer that loads the log, and that has all of its commands.
    std::optional<CommandCheck> commands;
    if (const auto& chosen = session_->options().target) {
      commands.emplace(*chosen, checked_->result.findings);
    }
    aof::ReplayedLog log{std::move(files), session_->source_options(),
                         commands ? &*commands : nullptr};
    const Server& target = checked_->facts.emplace(log.info(), *session_).target.server;
    checked_->commands = log.report().commands;
    if (log.report().torn_tail && log.info().lost.empty()) {
      add(Severity::fatal, "torn-tail", *log.report().torn_tail);
    }
    if (log.failed_commands() != 0) {
      add(Severity::warning, "failed-command",
          {ErrorKind::damaged, counted(log.failed_commands(), "command") +
                                   " failed, and a server skips such commands too"});
    }
    if (layout == aof::Layout::multi_part && session_->options().target &&
        !target.features.multi_part_log) {
      add(Severity::fatal, "format",
          Error{ErrorKind::unsupported, target.title() + " does not read a log with a manifest"}
              .with_advice(rewrite_advice(target)));
    }
    check_log_data(log, base);
  }

  /// Replay forgets how the base was written, so that is read a second time where it can be.
  void check_log_data(aof::ReplayedLog& log, const std::filesystem::path& base) {
    std::error_code ignored;
    if (!log.info().format || !log.info().lost.empty() || base == "-" ||
        !std::filesystem::is_regular_file(base, ignored)) {
      return check_keys(log);
    }
    InputFile file{base};
    rdb::Reader dump{file.reader(), file.facts()};
    check_keys(dump);

    rdb::CheckResult replayed;
    rdb::DumpCheck census{checked_->facts->target, rdb::DumpCheck::DatabaseCount::assumed,
                          checked_->name, replayed};
    KeyFilter filter{session_->options().selection, census};
    log.drain_into(filter);
    checked_->result.keys = replayed.keys;
    checked_->result.modules.merge(replayed.modules);

    // The records may use a database that the base does not.
    const auto is_about_database = [](const rdb::Finding& finding) {
      return finding.problem == "database-index";
    };
    if (std::ranges::any_of(checked_->result.findings.kept(), is_about_database)) return;
    for (const rdb::Finding& finding : replayed.findings.kept()) {
      if (is_about_database(finding)) checked_->result.findings.add(finding);
    }
  }

  const Session* session_;
  CheckedSource* checked_;
};

}  // namespace

CheckedSource check_source(const std::filesystem::path& path, const Session& session) {
  CheckedSource checked{.name = path == "-" ? "standard input" : path.string()};
  SourceChecker checker{session, checked};
  try {
    checker.check(path);
    checked.was_read_whole = true;
  } catch (const Error& error) {
    if (exit_status_for(error.kind()) != ExitStatus::bad_input) throw;
    checker.add(Severity::fatal, error.kind() == ErrorKind::damaged ? "damage" : "unreadable",
                error);
  }
  return checked;
}

}  // namespace rdbkit::tools
