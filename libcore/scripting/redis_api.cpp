#include "libcore/scripting/redis_api.hpp"

#include <array>
#include <cmath>
#include <cstdio>
#include <initializer_list>
#include <lua.hpp>
#include <utility>

#include "libcore/scripting/lua_guard.hpp"
#include "libcore/scripting/lua_stack.hpp"
#include "libcore/scripting/sha1.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::lua {
namespace {

using ReplyKind = ScriptReply::Kind;

/// In the registry.
constexpr const char* script_run_field = "script run";

ScriptRun& script_run(lua_State* state) {
  lua_getfield(state, LUA_REGISTRYINDEX, script_run_field);
  void* run = lua_touserdata(state, -1);
  lua_pop(state, 1);
  return *static_cast<ScriptRun*>(run);
}

ScriptHost& host_of(const ScriptRun& run) {
  if (run.host != nullptr) return *run.host;
  throw Error{ErrorKind::unsupported, "the script calls its server while it is being defined"};
}

/// Unlike luaL_error(), it does not say where.
int raise_message(lua_State* state, const char* message) {
  lua_pushstring(state, message);
  return lua_error(state);
}

// Replies

/// Replaces the value on top of the stack with a table that has it as its only field.
void wrap_in_table(lua_State* state, const char* field) {
  lua_newtable(state);
  lua_insert(state, -2);
  lua_setfield(state, -2, field);
}

/// Pushes {err = text}, with the source and line of the caller before the text.
void push_rejection(lua_State* state, const char* text) {
  lua_Debug caller{};
  if (lua_getstack(state, 1, &caller) != 0 && lua_getinfo(state, "Sl", &caller) != 0) {
    lua_pushfstring(state, "%s: %d: %s", caller.source, caller.currentline, text);
  } else {
    lua_pushstring(state, text);
  }
  wrap_in_table(state, "err");
}

void push_reply(lua_State* state, const ScriptReply& reply, Protocol protocol);

/// The table grows step by step as it does on a server. That decides the order of `pairs`, and the
/// length of an array with holes.
void push_elements(lua_State* state, const ScriptReply& reply, Protocol protocol) {
  luaL_checkstack(state, 4, "a reply is nested too deeply");
  lua_newtable(state);
  for (std::size_t at = 0; at < reply.elements.size(); ++at) {
    if (reply.kind == ReplyKind::array) lua_pushnumber(state, static_cast<lua_Number>(at + 1));
    if (reply.kind == ReplyKind::map) push_reply(state, reply.elements[at++], protocol);
    push_reply(state, reply.elements.at(at), protocol);
    if (reply.kind == ReplyKind::set) lua_pushboolean(state, 1);
    lua_rawset(state, -3);
  }
}

void push_reply(lua_State* state, const ScriptReply& reply, Protocol protocol) {
  switch (reply.kind) {
    case ReplyKind::nil:
      return protocol == Protocol::resp3 ? lua_pushnil(state) : lua_pushboolean(state, 0);
    case ReplyKind::integer: return lua_pushnumber(state, reply.number);
    case ReplyKind::string: return push_text(state, reply.text);
    case ReplyKind::array: return push_elements(state, reply, protocol);
    case ReplyKind::rejection: return push_rejection(state, reply.text.c_str());
    case ReplyKind::status:
    case ReplyKind::error:
      push_text(state, reply.text);
      return wrap_in_table(state, reply.kind == ReplyKind::status ? "ok" : "err");
    case ReplyKind::real:
      lua_pushnumber(state, reply.number);
      return wrap_in_table(state, "double");
    case ReplyKind::map:
    case ReplyKind::set:
      push_elements(state, reply, protocol);
      return wrap_in_table(state, reply.kind == ReplyKind::map ? "map" : "set");
  }
}

// Commands

/// Gives each number all of its 17 digits, where Lua itself would print 14. Returns false if an
/// argument is neither a string nor a number.
bool turn_arguments_into_text(lua_State* state) {
  for (int index = 1; index <= lua_gettop(state); ++index) {
    if (lua_type(state, index) == LUA_TNUMBER) {
      std::array<char, 32> digits{};
      std::snprintf(digits.data(), digits.size(), "%.17g", lua_tonumber(state, index));
      lua_pushstring(state, digits.data());
      lua_replace(state, index);
    } else if (lua_type(state, index) != LUA_TSTRING) {
      return false;
    }
  }
  return true;
}

/// Pushes the reply, and returns whether it is an error.
bool push_reply_to_command(lua_State* state) {
  if (lua_gettop(state) == 0) {
    push_rejection(state, "Please specify at least one argument for redis.call()");
    return true;
  }
  if (!turn_arguments_into_text(state)) {
    push_rejection(state, "Lua redis() command arguments must be strings or integers");
    return true;
  }
  ScriptRun& run = script_run(state);
  run.words.clear();
  for (int index = 1; index <= lua_gettop(state); ++index) {
    run.words.push_back(text_at(state, index));
  }
  run.reply = host_of(run).call(run.words, run.protocol);
  push_reply(state, run.reply, run.protocol);
  const ReplyKind kind = std::exchange(run.reply, {}).kind;
  return kind == ReplyKind::error || kind == ReplyKind::rejection;
}

int redis_call(lua_State* state) {
  if (!push_reply_to_command(state)) return 1;
  lua_getfield(state, -1, "err");
  return lua_error(state);
}

int redis_pcall(lua_State* state) {
  push_reply_to_command(state);
  return 1;
}

// The rest of the table `redis`

int return_wrapped_argument(lua_State* state, const char* field) {
  if (lua_gettop(state) == 1 && lua_type(state, 1) == LUA_TSTRING) {
    wrap_in_table(state, field);
  } else {
    push_rejection(state, "wrong number or type of arguments");
  }
  return 1;
}

int redis_error_reply(lua_State* state) { return return_wrapped_argument(state, "err"); }
int redis_status_reply(lua_State* state) { return return_wrapped_argument(state, "ok"); }

int redis_sha1hex(lua_State* state) {
  if (lua_gettop(state) != 1) return raise_message(state, "wrong number of arguments");
  const Sha1Hex hex = sha1_hex(text_at(state, 1));
  push_text(state, {hex.data(), hex.size()});
  return 1;
}

/// Whether the argument, with its fraction cut off, is from `least` to `most`.
bool is_argument_between(lua_State* state, int index, int least, int most) {
  const lua_Number whole = std::trunc(lua_tonumber(state, index));
  return whole >= least && whole <= most;
}

int redis_log(lua_State* state) {
  if (lua_gettop(state) < 2) {
    return raise_message(state, "redis.log() requires two arguments or more.");
  }
  if (lua_isnumber(state, 1) == 0) {
    return raise_message(state, "First argument must be a number (log level).");
  }
  return is_argument_between(state, 1, 0, 3) ? 0 : raise_message(state, "Invalid debug level.");
}

int redis_setresp(lua_State* state) {
  if (lua_gettop(state) != 1) return raise_message(state, "redis.setresp() requires one argument.");
  if (!is_argument_between(state, 1, 2, 3)) {
    return raise_message(state, "RESP version must be 2 or 3.");
  }
  script_run(state).protocol = lua_tonumber(state, 1) < 3 ? Protocol::resp2 : Protocol::resp3;
  return 0;
}

int redis_replicate_commands(lua_State* state) {
  ScriptRun& run = script_run(state);
  const bool is_in_time = host_of(run).replicate_commands();
  if (is_in_time) {
    run.replicates_commands = true;
    run.is_seed_known = false;
  }
  lua_pushboolean(state, is_in_time ? 1 : 0);
  return 1;
}

/// It chooses where effects are sent, and a loading server sends them nowhere.
int redis_set_repl(lua_State* state) {
  if (!script_run(state).replicates_commands) {
    return raise_message(state,
                         "You can set the replication behavior only after turning on single "
                         "commands replication with redis.replicate_commands().");
  }
  if (lua_gettop(state) != 1) {
    return raise_message(state, "redis.set_repl() requires two arguments.");
  }
  if (is_argument_between(state, 1, 0, 3)) return 0;
  return raise_message(
      state, "Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.");
}

// These two do nothing outside a server's debugger.

int redis_debug(lua_State* /*state*/) { return 0; }

int redis_breakpoint(lua_State* state) {
  lua_pushboolean(state, 0);
  return 1;
}

void open_redis_table(lua_State* state) {
  constexpr auto constants = std::to_array<std::pair<const char*, int>>({
      {"LOG_DEBUG", 0},
      {"LOG_VERBOSE", 1},
      {"LOG_NOTICE", 2},
      {"LOG_WARNING", 3},
      {"REPL_NONE", 0},
      {"REPL_AOF", 1},
      {"REPL_SLAVE", 2},
      {"REPL_REPLICA", 2},
      {"REPL_ALL", 3},
  });
  lua_newtable(state);
  for (const auto& [name, value] : constants) {
    lua_pushinteger(state, value);
    lua_setfield(state, -2, name);
  }
  set_function<redis_call>(state, "call");
  set_function<redis_pcall>(state, "pcall");
  set_function<redis_error_reply>(state, "error_reply");
  set_function<redis_status_reply>(state, "status_reply");
  set_function<redis_sha1hex>(state, "sha1hex");
  set_function<redis_log>(state, "log");
  set_function<redis_setresp>(state, "setresp");
  set_function<redis_replicate_commands>(state, "replicate_commands");
  set_function<redis_set_repl>(state, "set_repl");
  set_function<redis_debug>(state, "debug");
  set_function<redis_breakpoint>(state, "breakpoint");
  lua_setglobal(state, "redis");
}

// Random numbers

int math_random(lua_State* state) {
  ScriptRun& run = script_run(state);
  if (!run.is_seed_known) {
    throw Error{ErrorKind::unsupported,
                "the script calls math.random after redis.replicate_commands, which seeds it by "
                "chance"};
  }
  const lua_Number fraction =
      static_cast<lua_Number>((run.generator() >> 17) % INT32_MAX) / INT32_MAX;
  const int arguments = lua_gettop(state);
  if (arguments > 2) return luaL_error(state, "wrong number of arguments");
  if (arguments == 0) {
    lua_pushnumber(state, fraction);
    return 1;
  }
  const int least = arguments == 2 ? luaL_checkint(state, 1) : 1;
  const int most = luaL_checkint(state, arguments);
  luaL_argcheck(state, least <= most, arguments, "interval is empty");
  // On a server, the width of a very wide interval wraps round.
  const auto width = static_cast<std::int32_t>(std::int64_t{most} - least + 1);
  lua_pushnumber(state, std::floor(fraction * width) + least);
  return 1;
}

int math_randomseed(lua_State* state) {
  ScriptRun& run = script_run(state);
  run.generator = ScriptRun::seeded(static_cast<std::uint32_t>(luaL_checkint(state, 1)));
  run.is_seed_known = true;
  return 0;
}

// Globals

/// "Lua" for a function, "main" for the top level of a chunk, or "C".
std::string_view kind_of_caller(lua_State* state) {
  lua_Debug caller{};
  if (lua_getstack(state, 1, &caller) == 0 || lua_getinfo(state, "S", &caller) == 0) return "C";
  return caller.what;
}

const char* name_of_global(lua_State* state) {
  lua_getglobal(state, "tostring");
  lua_pushvalue(state, 2);
  lua_call(state, 1, 1);
  return luaL_checkstring(state, -1);
}

int read_unknown_global(lua_State* state) {
  if (kind_of_caller(state) == "C") return 0;
  const std::string_view name = name_of_global(state);
  // A server keeps each script in a global, f_ and its hash, and has two helpers there too.
  if ((name.starts_with("f_") && name.size() == 2 + Sha1Hex{}.size()) ||
      name.starts_with("__redis__")) {
    throw Error{ErrorKind::unsupported, "the script reaches for the server's own globals"};
  }
  return luaL_error(state, "Script attempted to access nonexistent global variable '%s'",
                    name.data());
}

int create_global(lua_State* state) {
  luaL_checktype(state, 1, LUA_TTABLE);
  const std::string_view caller = kind_of_caller(state);
  if (caller != "main" && caller != "C") {
    return luaL_error(state, "Script attempted to create global variable '%s'",
                      name_of_global(state));
  }
  lua_settop(state, 3);
  lua_rawset(state, 1);
  return 0;
}

/// A script may mention such a library, or keep one of its functions in a local, without calling
/// it.
void open_lacking_library(lua_State* state, const char* library,
                          std::initializer_list<const char*> functions) {
  lua_newtable(state);
  for (const char* name : functions) set_lacking_function(state, library, name);
  lua_setglobal(state, library);
}

}  // namespace

void open_redis_api(lua_State* state, ScriptRun& run) {
  lua_pushlightuserdata(state, &run);
  lua_setfield(state, LUA_REGISTRYINDEX, script_run_field);
  open_redis_table(state);
  open_lacking_library(state, "cmsgpack", {"pack", "unpack", "unpack_one", "unpack_limit"});
  open_lacking_library(state, "struct", {"pack", "unpack", "size"});

  lua_getglobal(state, "math");
  set_function<math_random>(state, "random");
  set_function<math_randomseed>(state, "randomseed");
  lua_pop(state, 1);

  lua_newtable(state);
  set_function<read_unknown_global>(state, "__index");
  set_function<create_global>(state, "__newindex");
  lua_setmetatable(state, LUA_GLOBALSINDEX);
}

}  // namespace rdbkit::lua
