#pragma once

#include <array>
#include <string_view>

#include "libcore/profile/since.hpp"

/// The names in Lua that only some servers give to a function library, and other differences in
/// how they run Lua.
namespace rdbkit {

struct LuaName {
  std::string_view name;
  Since since;
};

/// Valkey's other name for `redis`. These two are the only globals while a library loads.
inline constexpr LuaName lua_server_global{"server", since_valkey(Since::always)};

/// Other globals, which a function sees when it is called.
inline constexpr std::array newer_lua_globals{LuaName{"os", {{7, 4}, {8, 0}}}};

/// Fields of `redis`, both while a library loads and afterwards.
inline constexpr Since lua_valkey_fields = since_valkey(Since::always);
inline constexpr std::array newer_lua_fields{LuaName{"SERVER_NAME", lua_valkey_fields},
                                             LuaName{"VALKEY_VERSION", lua_valkey_fields},
                                             LuaName{"VALKEY_VERSION_NUM", lua_valkey_fields}};

/// A server logs only the effects of scripts. So it no longer sorts replies for them or seeds
/// `math.random`, and it spells numbers and errors differently.
inline constexpr Since has_newer_script_rules = since_redis({7, 0});

/// A module can add a language other than Lua.
inline constexpr Since has_scripting_engines = since_valkey({8, 1});

/// This release crashes if a library calls `redis.log` while it loads. Later ones are not known.
inline constexpr Release valkey_that_crashes_on_early_log{9, 1, 0};

}  // namespace rdbkit
