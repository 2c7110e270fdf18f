#pragma once

#include <ostream>

#include "rdbkit/clock.hpp"
#include "rdbkit/file_system.hpp"
#include "tools/cli/last_words.hpp"

namespace rdbkit::tools {

/// The outside world of a command. Tests replace it to inject faults.
struct Environment {
  FileSystem& files;
  const Clock& clock;
  /// Results.
  std::ostream& out;
  /// Everything else.
  std::ostream& err;
  /// The width of the terminal behind `out` and `err`, or 0 where it is none.
  unsigned out_columns = 0;
  unsigned err_columns = 0;
  /// The process ends with the command, so freeing a keyspace would only waste time.
  bool exits_afterwards = false;
  /// Null where signals are not watched.
  LastWords* last_words = nullptr;
};

}  // namespace rdbkit::tools
