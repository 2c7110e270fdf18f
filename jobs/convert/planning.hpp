#pragma once

#include "jobs/convert/pipeline.hpp"
#include "jobs/source/job.hpp"
#include "rdbkit/edits.hpp"

namespace rdbkit::jobs {

/// Throws a usage Error for edits that contradict each other, or that no server could follow.
void check_edits(const Edits& edits);

/// Throws a usage Error unless the job has what eviction needs: a limit, and the role of a master.
void check_can_evict(Job& job);

/// Joins the edits with the job's selection, role, time, target, settings and seed. Call it once
/// the sources are open, since the time may be theirs. Each loss becomes a warning.
Conversion plan_conversion(const Edits& edits, const Job& job);

}  // namespace rdbkit::jobs
