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
  if (!names) return std::nullopt;
  for (const LuaName& global : newer_lua_globals) {
    if (is_missed(global, writer, target) && may_read_global(*names, global.name)) {
      return "the Lua global " + std::string{global.name};
    }
  }
  for (const LuaName& field : newer_lua_fields) {
    if (is_missed(field, writer, target) && names->strings.contains(field.name)) {
      return "the Lua constant " + std::string{field.name};
    }
  }
  return std::nullopt;
}

std::optional<std::string> without_server_global(std::string_view code,
                                                 const std::optional<Server>& writer,
                                                 const Server& target) {
  if (!is_missed(lua_server_global, writer, target)) return std::nullopt;
  // `local server = redis` at the top would not do: while a library loads, `redis` is another
  // table than the one that its functions see, and has no `call`.
  const std::string_view lua = lua_of_library(code);
  const auto renamed = lua::rename_global(lua, lua_server_global.name, "redis");
  if (!renamed || *renamed == lua) return std::nullopt;
  return std::string{code.substr(0, code.size() - lua.size())} + *renamed;
}

}  // namespace rdbkit
