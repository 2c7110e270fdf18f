#pragma once

#include "jobs/restore/destination.hpp"
#include "tools/cli/session.hpp"
#include "tools/convert/account_report.hpp"
#include "tools/restore/restore_options.hpp"

namespace rdbkit::tools {

/// Checks, writes and verifies the session's open sources, and publishes the account. An Error
/// that stops the writing says how far it got.
ExitStatus run_restore(const RestoreOptions& options, Session& session, AccountReport& report,
                       jobs::Destination& destination);

}  // namespace rdbkit::tools
