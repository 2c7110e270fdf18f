#pragma once

#include "tools/cli/invocation.hpp"
#include "tools/convert/account_report.hpp"
#include "tools/restore/restore_arguments.hpp"

namespace rdbkit::tools {

/// cache-restore --follow: runs the job, shows its lag, and gives its account.
ExitStatus run_follow(const RestoreArguments& given, AccountReport& report, Invocation& invocation);

}  // namespace rdbkit::tools
