#include "tools/restore/restore_report.hpp"

#include <ostream>

#include "tools/cli/wording.hpp"
#include "tools/restore/restore_text.hpp"

namespace rdbkit::tools {
namespace {

ExitStatus publish_restore(const RestoreResult& result, const RestoreOptions& options,
                           AccountReport& report) {
  report.add_figure("skipped", result.counts.skipped);
  report.add_figure("refused", result.counts.refused);
  report.add_figure("unconfirmed", result.counts.unconfirmed);
  if (options.dry_run && options.deletes_extra) report.add_figure("extra", result.deleted);
  if (!options.dry_run && (options.deletes_extra || result.deleted != 0))
    report.add_figure("deleted", result.deleted);
  return report.publish(result.account);
}

ExitStatus report_dry_run(const RestoreResult& result, const RestoreOptions& options,
                          AccountReport& report, Console& console) {
  report.add_figure("checked", result.checked);
  report.add_figure("unjudged", result.unjudged.size());
  const ExitStatus status = publish_restore(result, options, report);
  console.note(describe_dry_run(result));
  return status;
}

}  // namespace

ExitStatus report_restore(const RestoreResult& result, const RestoreOptions& options,
                          AccountReport& report, Invocation& invocation) {
  if (options.dry_run) return report_dry_run(result, options, report, invocation.console());
  if (!result.verification) return publish_restore(result, options, report);
  const Verification& verification = *result.verification;
  const ExtraKeys extra = options.verifies_only ? ExtraKeys::differ : ExtraKeys::tolerated;
  invocation.console().end_progress();
  invocation.environment().out << describe_differing_data(verification,
                                                          invocation.shared().key_format, extra)
                               << std::flush;
  invocation.console().note(summarise_verification(verification));
  report.add_figure("verified", verification.keys);
  report.add_figure("differing", verification.differences());
  if (verification.extra_keys) report.add_figure("extra", *verification.extra_keys);
  const ExitStatus status = publish_restore(result, options, report);
  const bool has_extra_keys =
      extra == ExtraKeys::differ && verification.extra_keys.value_or(0) != 0;
  return verification.differences() == 0 && !has_extra_keys ? status : ExitStatus::finding;
}

void report_failed_restore(const RestoreResult& result, const RestoreOptions& options,
                           AccountReport& report, Console& console) {
  try {
    publish_restore(result, options, report);
  } catch (const Error& stats_error) {
    if (result.is_complete) throw;
    console.warn(worded(stats_error.message()));
  }
}

}  // namespace rdbkit::tools
