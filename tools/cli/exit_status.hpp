#pragma once

#include "rdbkit/error.hpp"

namespace rdbkit::tools {

/// Scripts depend on these numbers.
enum class ExitStatus {
  done = 0,
  finding = 1,
  usage = 2,
  bad_input = 3,
  system_failure = 4,
  salvaged = 5,
};

ExitStatus exit_status_for(ErrorKind kind);

}  // namespace rdbkit::tools
