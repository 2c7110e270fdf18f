#pragma once

#include <optional>

#include "libcore/profile/server.hpp"
#include "rdbkit/target.hpp"

namespace rdbkit {

/// What the library's users get to know of a server.
ServerName name_of(const Server& server);

/// The name of `writer`, or else of Dragonfly if that wrote the source.
std::optional<ServerName> name_of_writer(const SourceInfo& source,
                                         const std::optional<Server>& writer);

}  // namespace rdbkit
