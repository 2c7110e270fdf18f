#include <ostream>
#include <string>

#include "rdbkit/restore.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/invocation.hpp"
#include "tools/cli/last_words.hpp"
#include "tools/cli/wording.hpp"
#include "tools/convert/account_report.hpp"
#include "tools/convert/edit_options.hpp"
#include "tools/restore/restore_arguments.hpp"
#include "tools/restore/restore_text.hpp"

namespace rdbkit::tools {
namespace {

/// While it lives, a signal that ends the process during the writing first prints how far that got.
class StopNotice {
 public:
  /// `last_words` may be null.
  StopNotice(LastWords* last_words, ConflictRule rule) : last_words_(last_words) {
    if (last_words_ == nullptr) return;
    last_words_->set([this, rule] {
      const auto counts = monitor_.counts();
      return counts ? describe_interruption(*counts, rule) + '\n' : std::string{};
    });
  }
  ~StopNotice() {
    if (last_words_ != nullptr) last_words_->set(nullptr);
  }
  StopNotice(const StopNotice&) = delete;
  StopNotice& operator=(const StopNotice&) = delete;

  RestoreMonitor& monitor() { return monitor_; }

 private:
  LastWords* last_words_;
  RestoreMonitor monitor_;
};

ExitStatus publish_restore(const RestoreResult& result, AccountReport& report) {
  report.add_figure("skipped", result.counts.skipped);
  report.add_figure("refused", result.counts.refused);
  report.add_figure("unconfirmed", result.counts.unconfirmed);
  return report.publish(result.account);
}

ExitStatus report_dry_run(const RestoreResult& result, AccountReport& report, Console& console) {
  report.add_figure("checked", result.checked);
  report.add_figure("unjudged", result.unjudged.size());
  const ExitStatus status = publish_restore(result, report);
  console.note(describe_dry_run(result));
  return status;
}

ExitStatus report_restore(const RestoreResult& result, AccountReport& report,
                          Invocation& invocation) {
  if (!result.verification) return publish_restore(result, report);
  const Verification& verification = *result.verification;
  invocation.console().end_progress();
  invocation.environment().out << describe_differing_data(verification,
                                                          invocation.shared().key_format)
                               << std::flush;
  invocation.console().note(summarise_verification(verification));
  report.add_figure("verified", verification.keys);
  report.add_figure("differing", verification.differences());
  const ExitStatus status = publish_restore(result, report);
  return verification.differences() == 0 ? status : ExitStatus::finding;
}

/// If the writing has failed, a failure to write --stats must not hide that, so it is a warning.
void report_failed_restore(const RestoreResult& result, AccountReport& report, Console& console) {
  try {
    publish_restore(result, report);
  } catch (const Error& stats_error) {
    if (result.is_complete) throw;
    console.warn(worded(stats_error.message()));
  }
}

}  // namespace

ExitStatus cache_restore_main(std::span<const std::string> arguments, Environment& environment) {
  RestoreArguments given;
  const Command command = declare_restore_command(given);
  if (parse_command_line(command, arguments, environment) == nullptr) return ExitStatus::done;
  complete_restore_arguments(given);

  Invocation invocation{command.name(), given.shared, environment};
  Console& console = invocation.console();
  AccountReport report{given.stats_file, {}, invocation};
  if (sets_memory_limit(given.shared)) {
    console.warn("--set maxmemory has no effect here: rdb-convert makes a dump that fits it");
  }
  RestoreOptions& options = given.job;
  StopNotice notice{environment.last_words, options.on_conflict};
  options.monitor = &notice.monitor();
  try {
    const RestoreResult result =
        restore(given.shared.sources, given.url, options, invocation.context());
    return options.dry_run ? report_dry_run(result, report, console)
                           : report_restore(result, report, invocation);
  } catch (const RestoreFailed& failure) {
    report_failed_restore(failure.result(), report, console);
    throw Error{failure.kind(), describe_failure(failure, options.on_conflict)};
  }
}

}  // namespace rdbkit::tools
