#pragma once

#include "jobs/convert/pipeline.hpp"
#include "jobs/restore/carried_plan.hpp"
#include "jobs/restore/rehearsal.hpp"
#include "jobs/restore/value_trials.hpp"

namespace rdbkit::jobs {

/// Gives `rehearsal` the commands that CarriedWriter would send, and `trials` the states on which
/// they build. Throws Error for what is certain to fail.
void rehearse_carried_keys(const CarriedPlan& plan, const Conversion& conversion,
                           Destination& destination, Rehearsal& rehearsal, ValueTrials& trials);

}  // namespace rdbkit::jobs
