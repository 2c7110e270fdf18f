#pragma once

#include "libcore/profile/server.hpp"
#include "rdbkit/target.hpp"

namespace rdbkit {

/// What the library's users get to know of a server.
ServerName name_of(const Server& server);

}  // namespace rdbkit
