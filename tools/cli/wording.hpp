#pragma once

#include <string>

#include "rdbkit/message.hpp"

namespace rdbkit::tools {

/// A message of the library, with each remedy called by its command or flag.
std::string worded(const Message& message);

}  // namespace rdbkit::tools
