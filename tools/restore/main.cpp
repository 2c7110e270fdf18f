#include <string>

#include "rdbkit/restore.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/invocation.hpp"
#include "tools/cli/last_words.hpp"
#include "tools/convert/account_report.hpp"
#include "tools/convert/edit_options.hpp"
#include "tools/restore/follow_command.hpp"
#include "tools/restore/restore_arguments.hpp"
#include "tools/restore/restore_report.hpp"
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
  if (given.follows) return run_follow(given, report, invocation);
  RestoreOptions& options = given.job;
  StopNotice notice{environment.last_words, options.on_conflict};
  options.monitor = &notice.monitor();
  try {
    const RestoreResult result =
        restore(given.shared.sources, given.url, options, invocation.context());
    return report_restore(result, options, report, invocation);
  } catch (const RestoreFailed& failure) {
    report_failed_restore(failure.result(), options, report, console);
    throw Error{failure.kind(), describe_failure(failure, options.on_conflict)};
  }
}

}  // namespace rdbkit::tools
