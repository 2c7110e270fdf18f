#include "libcore/scripting/lua_guard.hpp"

#include <fmt/core.h>

#include "libcore/scripting/lua_stack.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::lua {
namespace {

int refuse_lacking_function(lua_State* state) {
  throw Error{ErrorKind::unsupported, fmt::format("the script calls {}, which rdbkit lacks",
                                                  text_at(state, lua_upvalueindex(1)))};
}

}  // namespace

void set_lacking_function(lua_State* state, const char* library, const char* name) {
  lua_pushfstring(state, "%s%s%s", library, *library == '\0' ? "" : ".", name);
  lua_pushcclosure(state, Sandbox::entry<refuse_lacking_function>, 1);
  lua_setfield(state, -2, name);
}

}  // namespace rdbkit::lua
