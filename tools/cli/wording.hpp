#pragma once

#include <string>

#include "rdbkit/phrase.hpp"

namespace rdbkit::tools {

/// A message of the library, with each remedy called by its command or flag.
std::string worded(const Phrase& message);

}  // namespace rdbkit::tools
