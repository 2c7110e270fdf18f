#pragma once

#include <lua.hpp>

#include "libcore/scripting/lua_sandbox.hpp"

/// Ways to change the table on top of the stack, which is one of Lua's libraries.
namespace rdbkit::lua {

template <lua_CFunction Function>
void set_function(lua_State* state, const char* name) {
  lua_pushcfunction(state, Sandbox::entry<Function>);
  lua_setfield(state, -2, name);
}

/// Makes `name` a function that ends the run with an Error of kind `unsupported`. `library` is the
/// table's name, or empty for the globals.
void set_lacking_function(lua_State* state, const char* library, const char* name);

using Guard = void (*)(lua_State*);

/// The original runs in this function's frame, so that its errors read as they would without us.
template <Guard Check>
int call_after_guard(lua_State* state) {
  Check(state);
  return lua_tocfunction(state, lua_upvalueindex(2))(state);
}

/// Has `Check` look at the arguments before each call of the C function `name`, which may have one
/// upvalue at most.
template <Guard Check>
void guard_function(lua_State* state, const char* name) {
  lua_getfield(state, -1, name);
  if (lua_getupvalue(state, -1, 1) == nullptr) lua_pushnil(state);
  lua_insert(state, -2);
  lua_pushcclosure(state, Sandbox::entry<call_after_guard<Check>>, 2);
  lua_setfield(state, -2, name);
}

}  // namespace rdbkit::lua
