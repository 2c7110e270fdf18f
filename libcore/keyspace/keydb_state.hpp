#pragma once

#include "libcore/flow/member_deadlines.hpp"

namespace rdbkit {

/// What KeyDB keeps about a key and Redis does not. Only the replay of a log makes it. The engine
/// does not act on it, but moves, copies and drops it with its key, as KeyDB does.
struct KeydbState {
  MemberDeadlines member_deadlines;
  /// The key is a scheduled script, and its value is an empty string that stands in for that.
  bool is_cron_job = false;
};

}  // namespace rdbkit
