#include "libcore/scripting/script_engine.hpp"

#include <lua.hpp>
#include <utility>

#include "libcore/base/text.hpp"
#include "libcore/scripting/lua_libraries.hpp"
#include "libcore/scripting/lua_stack.hpp"
#include "libcore/scripting/redis_api.hpp"
#include "libcore/scripting/sha1.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {

class ScriptEngine::Interpreter {
 public:
  struct Call {
    const std::string& sha;
    std::string_view body;
    std::span<const std::string_view> keys;
    std::span<const std::string_view> arguments;
    ScriptHost& host;
  };

  Interpreter(const lua::Limits& limits, const std::stop_token& stop)
      : most_compiled_bytes_(limits.memory / 256), sandbox_(limits, stop) {
    sandbox_.run([this](lua_State* state) {
      lua::open_standard_libraries(state);
      lua::open_cjson(state);
      lua::open_bit(state);
      lua::open_redis_api(state, run_);
      forget_compiled(state);
    });
  }

  std::optional<std::string> run(const Call& call) {
    run_ = {};
    return sandbox_.run([this, &call](lua_State* state) {
      push_function(state, call);
      set_global_array(state, "KEYS", call.keys);
      set_global_array(state, "ARGV", call.arguments);
      run_.host = &call.host;
      lua_call(state, 0, 0);
    });
  }

 private:
  /// In the registry: a table from a script's SHA-1 to its function.
  static constexpr const char* compiled_scripts = "compiled scripts";

  static void set_global_array(lua_State* state, const char* name,
                               std::span<const std::string_view> texts) {
    lua_newtable(state);
    int index = 0;
    for (const std::string_view text : texts) {
      lua::push_text(state, text);
      lua_rawseti(state, -2, ++index);
    }
    lua_setglobal(state, name);
  }

  /// Some clients put their values into the script's text, so a log can have millions of scripts.
  void forget_compiled(lua_State* state) {
    lua_newtable(state);
    lua_setfield(state, LUA_REGISTRYINDEX, compiled_scripts);
    compiled_bytes_ = 0;
  }

  void push_function(lua_State* state, const Call& call) {
    constexpr std::size_t least_bytes_of_a_function = 64;
    if (compiled_bytes_ > most_compiled_bytes_) forget_compiled(state);
    lua_getfield(state, LUA_REGISTRYINDEX, compiled_scripts);
    lua_getfield(state, -1, call.sha.c_str());
    if (!lua_isnil(state, -1)) return;
    lua_pop(state, 1);
    define(state, call);
    lua_pushvalue(state, -1);
    lua_setfield(state, -3, call.sha.c_str());
    compiled_bytes_ += least_bytes_of_a_function + call.body.size();
  }

  /// Pushes the script's function. A server makes the script the body of a global function, and
  /// some scripts rely on that.
  static void define(lua_State* state, const Call& call) {
    const char* name = lua_pushfstring(state, "f_%s", call.sha.c_str());
    lua_pushfstring(state, "function %s() ", name);
    lua::push_text(state, call.body);
    lua_pushliteral(state, "\nend");
    lua_concat(state, 3);
    if (!lua::load_source(state, lua::text_at(state, -1), "@user_script")) {
      if (lua::is_disputed_syntax_error(lua::text_at(state, -1))) {
        throw Error{ErrorKind::unsupported,
                    "the script has [[ inside a long string, which only some servers compile"};
      }
      lua_error(state);
    }
    lua_call(state, 0, 0);
    lua_pop(state, 1);
    lua_getglobal(state, name);
    lua_pushnil(state);
    lua_setglobal(state, name);
    lua_remove(state, -2);
  }

  std::size_t most_compiled_bytes_;
  std::size_t compiled_bytes_ = 0;
  lua::ScriptRun run_;
  lua::Sandbox sandbox_;
};

ScriptEngine::ScriptEngine(const lua::Limits& limits, std::stop_token stop)
    : limits_(limits), stop_(std::move(stop)) {}

ScriptEngine::~ScriptEngine() = default;

const std::string& ScriptEngine::add(std::string_view body) {
  const Sha1Hex sha = sha1_hex(body);
  return bodies_.try_emplace({sha.begin(), sha.end()}, body).first->first;
}

void ScriptEngine::flush() {
  bodies_.clear();
  interpreter_.reset();
}

std::optional<std::string> ScriptEngine::run(std::string_view sha,
                                             std::span<const std::string_view> keys,
                                             std::span<const std::string_view> arguments,
                                             ScriptHost& host) {
  const auto script = bodies_.find(to_lower(sha));
  if (script == bodies_.end()) return "NOSCRIPT No matching script. Please use EVAL.";
  if (!interpreter_) interpreter_ = std::make_unique<Interpreter>(limits_, stop_);
  try {
    return interpreter_->run({script->first, script->second, keys, arguments, host});
  } catch (...) {
    interpreter_.reset();
    throw;
  }
}

}  // namespace rdbkit
