#pragma once

#include "jobs/follow/feeds.hpp"
#include "jobs/follow/mirror.hpp"
#include "jobs/source/job.hpp"

namespace rdbkit::jobs {

/// Restores the whole source, and leaves the feeds and the state at the point where its changes
/// begin. If the target has had an earlier copy, the keys that have gone since are removed.
RestoreResult copy_whole_source(Mirror& mirror, Feeds& feeds, Job& job);

}  // namespace rdbkit::jobs
