#pragma once

#include "aof/log/log_files.hpp"
#include "jobs/check/source_check.hpp"

namespace rdbkit::jobs {

/// Replays a log, and adds to `checked` what its target would make of it.
void check_log(aof::LogFiles files, const Job& job, CheckedSource& checked);

}  // namespace rdbkit::jobs
