#include "libcore/scripting/lua_run.hpp"

#include <chrono>
#include <lua.hpp>

#include "libcore/base/bytes.hpp"
#include "libcore/scripting/lua_libraries.hpp"
#include "libcore/scripting/lua_sandbox.hpp"
#include "libcore/scripting/lua_stack.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::lua {

std::optional<std::vector<std::string>> run(std::string_view script,
                                            const std::vector<std::string>& arguments) {
  std::vector<std::string> results;
  const auto call = [&](lua_State* state) {
    open_standard_libraries(state);
    luaL_checkstack(state, static_cast<int>(arguments.size()) + 1, "arguments");
    if (!load_source(state, script, "=rdbkit")) lua_error(state);
    for (const std::string& argument : arguments) push_text(state, argument);
    lua_call(state, static_cast<int>(arguments.size()), LUA_MULTRET);
    for (int index = 1; index <= lua_gettop(state); ++index) {
      results.emplace_back(text_at(state, index));
    }
  };
  try {
    Sandbox sandbox{{.memory = 128 * mib, .steps = 50'000'000, .time = std::chrono::seconds{5}}};
    if (sandbox.run(call)) return std::nullopt;
  } catch (const Error&) {
    return std::nullopt;
  }
  return results;
}

std::optional<std::string> compile(std::string_view source) {
  auto results =
      run("local chunk = loadstring((...), '') if chunk then return string.dump(chunk) end",
          {std::string{source}});
  if (!results || results->empty()) return std::nullopt;
  return std::move(results->front());
}

}  // namespace rdbkit::lua
