#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "libcore/profile/server.hpp"

/// Function libraries that move from one server to another. In both functions, a name counts as
/// missing if `target` lacks it and `writer`, where that is known, had it: a library that looks
/// for a name on a server without it must be prepared for that.
namespace rdbkit {

/// A name that the library uses anywhere in its code and would miss, such as "the Lua global os".
/// Such a library may load, and fail only when one of its functions is called.
std::optional<std::string> missing_lua_name(std::string_view code,
                                            const std::optional<Server>& writer,
                                            const Server& target);

/// The library with `redis` in place of Valkey's `server` global. Empty if it does not miss that,
/// or if the change is not safe.
std::optional<std::string> without_server_global(std::string_view code,
                                                 const std::optional<Server>& writer,
                                                 const Server& target);

}  // namespace rdbkit
