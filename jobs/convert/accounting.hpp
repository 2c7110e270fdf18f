#pragma once

#include "jobs/convert/outcome.hpp"
#include "jobs/source/job.hpp"
#include "rdbkit/account.hpp"

namespace rdbkit::jobs {

/// Turns the outcome of a conversion into the caller's account, and warns of what in it needs
/// attention: damage, arbitrary eviction, mostly expired keys, and more databases than the default.
Account close_account(const Outcome& outcome, const Job& job);

}  // namespace rdbkit::jobs
