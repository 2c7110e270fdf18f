#pragma once

#include <string_view>

struct lua_State;

/// Lua's libraries for a Sandbox. They cannot reach a file or a process, load bytecode, or get
/// round its limits. Otherwise they are the ones that a server has.
namespace rdbkit::lua {

/// The base functions, `coroutine`, `string`, `table` and `math`.
void open_standard_libraries(lua_State* state);
/// The global `cjson`.
void open_cjson(lua_State* state);
/// The global `bit`.
void open_bit(lua_State* state);

/// Compiles `source`, which is never taken for bytecode. Pushes the function and returns true, or
/// pushes an error message.
bool load_source(lua_State* state, std::string_view source, const char* chunk_name);

/// Whether load_source() gave this message for code that some servers compile. Those with the
/// security fixes of October 2025 take "[[" inside a long string.
inline bool is_disputed_syntax_error(std::string_view message) {
  return message.find("nesting of [[...]]") != message.npos;
}

}  // namespace rdbkit::lua
