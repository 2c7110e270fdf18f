#include "libcore/scripting/library_porting.hpp"

#include <algorithm>

#include "libcore/profile/accepted_lua.hpp"
#include "libcore/scripting/library_loader.hpp"
#include "libcore/scripting/lua_names.hpp"

namespace rdbkit {
namespace {

bool is_missed(const LuaName& name, const std::optional<Server>& writer, const Server& target) {
  return !name.since.includes(target) && (!writer || name.since.includes(*writer));
}

/// The writer may be misnamed, as by the base of a log that Valkey has taken over from Redis. So
/// any `server` counts, unless the library has the means to find out whether that name exists.
bool misses_server_global(const lua::Names& names, const std::optional<Server>& writer,
                          const Server& target) {
  const bool can_probe =
      names.reads_of("pcall") + names.reads_of("xpcall") + names.reads_of("rawget") != 0;
  return is_missed(lua_server_global, can_probe ? writer : std::nullopt, target);
}

/// Code can also reach a global through a string, as in `_G.os` or `loadstring("os.clock()")`.
bool may_read_global(const lua::Names& names, std::string_view global) {
  if (names.reads_of(global) != 0) return true;
  if (names.reads_of("_G") + names.reads_of("getfenv") != 0 && names.strings.contains(global)) {
    return true;
  }
  const std::string use = std::string{global} + '.';
  return names.reads_of("loadstring") + names.reads_of("load") != 0 &&
         std::ranges::any_of(names.strings, [&use](const std::string& text) {
           return text.find(use) != std::string::npos;
         });
}

}  // namespace

std::optional<std::string> missing_lua_name(std::string_view code,
                                            const std::optional<Server>& writer,
                                            const Server& target) {
  const auto names = lua::names_in(lua_of_library(code));
  const auto global = [](const LuaName& name) {
    return "the Lua global " + std::string{name.name};
  };
  if (!names) {
    // Some servers compile what this Lua does not, so all that is left is to search the text.
    const bool has_word = code.find("server.") != code.npos;
    if (has_word && is_missed(lua_server_global, writer, target)) return global(lua_server_global);
    return std::nullopt;
  }
  if (misses_server_global(*names, writer, target) &&
      may_read_global(*names, lua_server_global.name)) {
    return global(lua_server_global);
  }
  for (const LuaName& name : newer_lua_globals) {
    if (is_missed(name, writer, target) && may_read_global(*names, name.name)) return global(name);
  }
  for (const LuaName& field : newer_lua_fields) {
    if (is_missed(field, writer, target) && names->fields.contains(field.name)) {
      return "the Lua constant " + std::string{field.name};
    }
  }
  return std::nullopt;
}

std::optional<std::string> without_server_global(std::string_view code,
                                                 const std::optional<Server>& writer,
                                                 const Server& target) {
  const std::string_view lua = lua_of_library(code);
  const auto names = lua::names_in(lua);
  if (!names || !misses_server_global(*names, writer, target)) return std::nullopt;
  // `local server = redis` at the top would not do: while a library loads, `redis` is another
  // table than the one that its functions see, and has no `call`.
  const auto renamed = lua::rename_global(lua, lua_server_global.name, "redis");
  if (!renamed || *renamed == lua) return std::nullopt;
  return std::string{code.substr(0, code.size() - lua.size())} + *renamed;
}

}  // namespace rdbkit
