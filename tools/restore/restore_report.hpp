#pragma once

#include "rdbkit/restore.hpp"
#include "tools/cli/invocation.hpp"
#include "tools/convert/account_report.hpp"

namespace rdbkit::tools {

/// Prints the result of a run of any kind that reached its end, and writes --stats.
ExitStatus report_restore(const RestoreResult& result, const RestoreOptions& options,
                          AccountReport& report, Invocation& invocation);

/// If the writing has failed, a failure to write --stats must not hide that, so it is a warning.
void report_failed_restore(const RestoreResult& result, const RestoreOptions& options,
                           AccountReport& report, Console& console);

}  // namespace rdbkit::tools
