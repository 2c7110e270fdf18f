#pragma once

#include "aof/replay/log_walk.hpp"
#include "libcore/base/executor.hpp"
#include "libcore/keyspace/keyspace.hpp"
#include "rdbkit/aof.hpp"

namespace rdbkit::aof {

struct RecoveryDetails {
  Recovery recovery;
  WalkReport walk;
};

/// Replaces a keyspace's data with a log's, under the keyspace's own settings and clock.
/// If it throws, the keyspace is empty.
RecoveryDetails recover(Keyspace& keyspace, LogFiles& log, Executor& executor);

}  // namespace rdbkit::aof
