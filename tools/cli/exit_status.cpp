#include "tools/cli/exit_status.hpp"

namespace rdbkit::tools {

ExitStatus exit_status_for(ErrorKind kind) {
  if (kind == ErrorKind::usage) return ExitStatus::usage;
  return kind == ErrorKind::system ? ExitStatus::system_failure : ExitStatus::bad_input;
}

}  // namespace rdbkit::tools
