#pragma once

namespace rdbkit::tools {

/// A program that links this also exits with 4, and this message, if memory runs out where no
/// exception can be caught: before main(), in a destructor or on a helper thread.
const char* out_of_memory_message();

}  // namespace rdbkit::tools
