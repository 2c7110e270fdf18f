#include "tools/restore/follow_command.hpp"

#include <fmt/core.h>

#include <chrono>
#include <mutex>
#include <optional>
#include <string>
#include <utility>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "tools/cli/last_words.hpp"
#include "tools/restore/restore_report.hpp"

namespace rdbkit::tools {
namespace {

/// Such as "1.50 MiB behind, 3 keys waiting; 1,204 changes applied, 7 keys read again".
std::string describe_status(const FollowStatus& status, std::string_view no_lag = "caught up") {
  std::string lag = readable_size(status.lag_bytes) + " behind";
  if (status.waiting_keys != 0) lag += ", " + counted(status.waiting_keys, "key") + " waiting";
  return fmt::format("{}; {} applied, {} read again", status.is_caught_up() ? no_lag : lag,
                     counted(status.changes, "change"), counted(status.recopied_keys, "key"));
}

std::string how_to_carry_on(const RestoreArguments& given) {
  return given.state_file.empty()
             ? "To start afresh, add --on-conflict replace --delete-extra. With --state, a run "
               "could carry on."
             : "Once any cause is mended, run the same command again: it carries on from " +
                   printable(given.state_file.string()) + '.';
}

std::string describe_stop(const FollowResult& result, const RestoreArguments& given) {
  if (!result.has_copy)
    return "Stopped before a whole copy was finished, so the target lacks keys.\n" +
           how_to_carry_on(given);
  std::string text =
      "Stopped: " + describe_status(result.status, "no known change is waiting") + ".\n";
  for (const FollowResult::WaitingKey& key : result.waiting_examples) {
    text += fmt::format("Key {} of database {} is out of date on the target.\n", quote(key.name),
                        key.db);
  }
  return text + how_to_carry_on(given);
}

/// Shows the lag: on a terminal in the progress line, and otherwise in a line now and then. While
/// it lives, a signal that ends the process first prints the latest status.
class LagDisplay {
 public:
  LagDisplay(const RestoreArguments& given, Invocation& invocation) : invocation_(&invocation) {
    LastWords* const last_words = invocation.environment().last_words;
    if (last_words == nullptr) return;
    last_words->set([this, &given] {
      const std::lock_guard lock{mutex_};
      if (!latest_) return std::string{};
      return describe_stop(
                 {.status = *latest_, .has_copy = latest_->phase != FollowStatus::Phase::copying},
                 given) +
             '\n';
    });
  }
  ~LagDisplay() {
    if (LastWords* const last_words = invocation_->environment().last_words)
      last_words->set(nullptr);
  }
  LagDisplay(const LagDisplay&) = delete;
  LagDisplay& operator=(const LagDisplay&) = delete;

  void show(const FollowStatus& status) {
    {
      const std::lock_guard lock{mutex_};
      if (status.phase != FollowStatus::Phase::reconnecting) latest_ = status;
    }
    Console& console = invocation_->console();
    if (status.phase == FollowStatus::Phase::reconnecting) console.show("reconnecting");
    if (status.phase != FollowStatus::Phase::following) {
      has_caught_up_ = false;
      return;
    }
    console.show(describe_status(status));
    const std::chrono::microseconds now = invocation_->environment().clock.elapsed();
    const bool has_just_caught_up = status.is_caught_up() && !std::exchange(has_caught_up_, true);
    if (!has_just_caught_up && (console.is_terminal() || now < next_line_)) return;
    console.note("Following: " + describe_status(status) + '.');
    next_line_ = now + std::chrono::seconds{10};
  }

 private:
  Invocation* invocation_;
  std::mutex mutex_;
  std::optional<FollowStatus> latest_;
  bool has_caught_up_ = false;
  std::chrono::microseconds next_line_{0};
};

/// The account is that of the latest copy, with the figures of the whole run.
RestoreResult with_figures(const FollowResult& result, AccountReport& report) {
  report.add_statistic("copies", result.status.copies);
  report.add_statistic("changes", result.status.changes);
  report.add_statistic("recopied", result.status.recopied_keys);
  report.add_statistic("reconnections", result.status.reconnections);
  report.add_statistic("waiting", result.status.waiting_keys);
  report.add_statistic("lag_bytes", result.status.lag_bytes);
  RestoreResult copy = result.copy;
  copy.deleted = result.status.deleted;
  return copy;
}

}  // namespace

ExitStatus run_follow(const RestoreArguments& given, AccountReport& report,
                      Invocation& invocation) {
  LagDisplay display{given, invocation};
  FollowOptions options = follow_options(given);
  options.on_status = [&display](const FollowStatus& status) { display.show(status); };
  try {
    const FollowResult result =
        follow(given.shared.sources.front(), given.url, options, invocation.context());
    const ExitStatus status =
        report_restore(with_figures(result, report), given.job, report, invocation);
    invocation.console().note("The source is idle, and the target has confirmed everything: " +
                              counted(result.status.changes, "change") + " applied, " +
                              counted(result.status.recopied_keys, "key") + " read again.");
    return status;
  } catch (const FollowFailed& failure) {
    RestoreResult copy = with_figures(failure.result(), report);
    copy.is_complete = false;
    report_failed_restore(copy, given.job, report, invocation.console());
    throw Error{failure.kind(),
                failure.message() + ('\n' + describe_stop(failure.result(), given))};
  }
}

}  // namespace rdbkit::tools
