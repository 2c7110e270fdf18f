#pragma once

#include <cstdint>

namespace rdbkit {

/// What a problem in a source means for the server that loads it.
enum class Severity : std::uint8_t {
  warning,   ///< It loads the source, and may then answer wrongly or crash.
  fatal,     ///< It refuses to start.
  unjudged,  ///< rdbkit cannot tell whether it starts.
};

}  // namespace rdbkit
