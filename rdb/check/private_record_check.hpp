#pragma once

#include <vector>

#include "libcore/flow/source_info.hpp"
#include "libcore/profile/server.hpp"
#include "rdb/check/findings.hpp"

namespace rdbkit::rdb {

/// One fatal finding for each kind of private record in a drained dump, unless `target` writes that
/// dump's format itself. No setting makes another server read them.
std::vector<Finding> judge_private_records(const SourceInfo& dump, const Server& target);

}  // namespace rdbkit::rdb
