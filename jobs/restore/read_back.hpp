#pragma once

#include "jobs/restore/destination.hpp"
#include "jobs/restore/key_census.hpp"
#include "jobs/restore/source_passes.hpp"
#include "rdbkit/restore.hpp"

namespace rdbkit::jobs {

/// Compares the sources with the server in one more pass, and looks for keys that only the server
/// has. If the sources are live, keys that differ are read again from both sides. `census` gains
/// the keys.
Verification read_back(SourcePasses& passes, KeyCensus& census, Destination& destination,
                       const Job& job);

}  // namespace rdbkit::jobs
