#pragma once

#include "aof/log/log_files.hpp"
#include "tools/inspect/source_check.hpp"

namespace rdbkit::tools {

/// Replays a log, and adds to `checked` what its target would make of it.
void check_log(aof::LogFiles files, const Session& session, CheckedSource& checked);

}  // namespace rdbkit::tools
