#pragma once

#include "rdbkit/restore.hpp"

namespace rdbkit::jobs {

/// The options as a job uses them: live sources take the target's connection options unless they
/// have their own, and a passphrase is asked for once.
RestoreOptions with_shared_connection(RestoreOptions options);

}  // namespace rdbkit::jobs
