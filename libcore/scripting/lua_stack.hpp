#pragma once

#include <cstddef>
#include <lua.hpp>
#include <string_view>

/// Strings on Lua's stack, as views.
namespace rdbkit::lua {

inline void push_text(lua_State* state, std::string_view text) {
  lua_pushlstring(state, text.empty() ? "" : text.data(), text.size());
}

/// A number is turned into a string where it lies. Any other value gives an empty view.
inline std::string_view text_at(lua_State* state, int index) {
  std::size_t size = 0;
  const char* text = lua_tolstring(state, index, &size);
  return {text, size};
}

/// Raises Lua's usual error unless the argument is a string or a number.
inline std::string_view text_argument(lua_State* state, int index) {
  luaL_checkstring(state, index);
  return text_at(state, index);
}

}  // namespace rdbkit::lua
