#pragma once

#include <string_view>

#include "libcore/profile/server.hpp"

namespace rdbkit {

/// Whether `command`, in lower case, is a write command that only other servers have.
bool lacks_command(const Server& server, std::string_view command);

}  // namespace rdbkit
