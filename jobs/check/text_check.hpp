#pragma once

#include "aof/source/source_files.hpp"
#include "jobs/check/source_check.hpp"

namespace rdbkit::jobs {

/// Checks JSON Lines or lines of commands. No server starts on either, so the best verdict is that
/// the text can be read and converted.
void check_text(aof::SourceFiles source, const Job& job, CheckedSource& checked);

}  // namespace rdbkit::jobs
