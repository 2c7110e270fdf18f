#include "libcore/scripting/lua_libraries.hpp"

#include <algorithm>
#include <climits>
#include <cstdint>
#include <lua.hpp>
#include <utility>

#include "libcore/base/bytes.hpp"
#include "libcore/scripting/lua_guard.hpp"
#include "libcore/scripting/lua_stack.hpp"
#include "libcore/scripting/pattern_rehearsal.hpp"
#include "rdbkit/error.hpp"

extern "C" {
#include <lua-bitop.h>
}

namespace rdbkit::lua {
namespace {

/// Leaves the library's table on the stack.
void open_library(lua_State* state, lua_CFunction open, const char* name) {
  lua_pushcfunction(state, open);
  lua_pushstring(state, name);
  lua_call(state, 1, 1);
}

// Loading code

struct SourceReader {
  /// Lua takes a text that starts with ESC for bytecode, so a space goes first.
  std::string_view next = " ";
  std::string_view rest;
};

/// Some code takes quadratic time to compile, so the clock is read between small pieces.
const char* read_source_piece(lua_State* state, void* context, std::size_t* size) {
  SourceReader& reader = *static_cast<SourceReader*>(context);
  const std::string_view piece = std::exchange(reader.next, reader.rest.substr(0, kib));
  reader.rest.remove_prefix(reader.next.size());
  *size = Sandbox::of(state).is_exhausted() ? 0 : piece.size();
  return piece.data();
}

int return_loaded(lua_State* state, std::string_view source, const char* chunk_name) {
  if (load_source(state, source, chunk_name)) return 1;
  lua_pushnil(state);
  lua_insert(state, -2);
  return 2;
}

int safe_loadstring(lua_State* state) {
  const std::string_view source = text_argument(state, 1);
  return return_loaded(state, source, luaL_optstring(state, 2, source.data()));
}

/// Calls its argument for pieces of text until there are no more, and joins them.
int join_source_pieces(lua_State* state) {
  luaL_Buffer source;
  luaL_buffinit(state, &source);
  while (true) {
    lua_pushvalue(state, 1);
    lua_call(state, 0, 1);
    if (lua_isnil(state, -1)) break;
    if (lua_isstring(state, -1) == 0) luaL_error(state, "reader function must return a string");
    if (text_at(state, -1).empty()) break;
    luaL_addvalue(&source);
  }
  lua_pop(state, 1);
  luaL_pushresult(&source);
  return 1;
}

/// Reads all of the source first, so that no code runs while the parser does.
int safe_load(lua_State* state) {
  const char* chunk_name = luaL_optstring(state, 2, "=(load)");
  luaL_checktype(state, 1, LUA_TFUNCTION);
  lua_pushcfunction(state, join_source_pieces);
  lua_pushvalue(state, 1);
  if (lua_pcall(state, 1, 1, 0) == 0) return return_loaded(state, text_at(state, -1), chunk_name);
  lua_pushnil(state);
  lua_insert(state, -2);
  return 2;
}

// The other base functions

int print_nothing(lua_State* /*state*/) { return 0; }

void guard_collectgarbage(lua_State* state) {
  const std::string_view option = luaL_optstring(state, 1, "collect");
  if (option == "count") {
    throw Error{ErrorKind::unsupported, "the script asks how much memory its server's Lua uses"};
  }
}

/// Lua's own test of the range overflows.
void guard_unpack(lua_State* state) {
  luaL_checktype(state, 1, LUA_TTABLE);
  const std::int64_t first = luaL_optint(state, 2, 1);
  const std::int64_t last = luaL_optint(state, 3, luaL_getn(state, 1));
  if (last - first >= LUAI_MAXCSTACK) luaL_error(state, "too many results to unpack");
}

void open_base(lua_State* state) {
  open_library(state, luaopen_base, "");
  for (const char* name : {"dofile", "loadfile"}) {
    lua_pushnil(state);
    lua_setfield(state, -2, name);
  }
  set_function<safe_loadstring>(state, "loadstring");
  set_function<safe_load>(state, "load");
  set_function<print_nothing>(state, "print");
  guard_function<guard_collectgarbage>(state, "collectgarbage");
  guard_function<guard_unpack>(state, "unpack");
  set_lacking_function(state, "", "gcinfo");
  // It is the only way to a __gc metamethod, which Lua would run without the hook.
  set_lacking_function(state, "", "newproxy");
  lua_pop(state, 1);
}

// Strings

void guard_rep(lua_State* state) {
  const std::size_t length = text_argument(state, 1).size();
  const auto times = static_cast<std::uint64_t>(std::max(luaL_checkint(state, 2), 0));
  Sandbox::of(state).require_memory(length * times);
  Sandbox::of(state).spend(times);
}

/// What `find` and `match` search: the text from the position in their third argument on.
PatternSearch search_from_position(lua_State* state) {
  PatternSearch search{.text = text_argument(state, 1), .pattern = text_argument(state, 2)};
  const auto length = static_cast<lua_Integer>(search.text.size());
  const lua_Integer position = luaL_optinteger(state, 3, 1);
  const lua_Integer start = position < 0 ? length + position : position - 1;
  search.start = static_cast<std::size_t>(std::clamp<lua_Integer>(start, 0, length));
  return search;
}

void guard_match(lua_State* state) { rehearse(search_from_position(state), Sandbox::of(state)); }

void guard_find(lua_State* state) {
  const PatternSearch search = search_from_position(state);
  const bool is_plain =
      lua_toboolean(state, 4) != 0 ||
      until_zero_byte(search.pattern).find_first_of("^$*+?.([%-") == std::string_view::npos;
  if (!is_plain) {
    rehearse(search, Sandbox::of(state));
    return;
  }
  // A plain search is nearly always quick, and the clock sees to the sum. Only a long needle can
  // make one call take very long.
  constexpr std::size_t bytes_compared_in_a_step = 256;
  const std::size_t steps_at_each_place = search.pattern.size() / bytes_compared_in_a_step;
  Sandbox::of(state).spend((search.text.size() - search.start) * steps_at_each_place);
}

/// Pays for the whole loop in advance.
void guard_gmatch(lua_State* state) {
  rehearse({.text = text_argument(state, 1),
            .pattern = text_argument(state, 2),
            .most_matches = SIZE_MAX,
            .may_be_anchored = false},
           Sandbox::of(state));
}

void guard_gsub(lua_State* state) {
  PatternSearch search{.text = text_argument(state, 1), .pattern = text_argument(state, 2)};
  search.most_matches = static_cast<std::size_t>(std::max(luaL_optint(state, 4, INT_MAX), 0));
  const std::size_t matches = rehearse(search, Sandbox::of(state));
  // A replacement such as "%1%1%1" is read for each match, even if it adds nothing.
  if (lua_type(state, 3) == LUA_TSTRING) Sandbox::of(state).spend(matches * lua_objlen(state, 3));
}

void open_string(lua_State* state) {
  open_library(state, luaopen_string, LUA_STRLIBNAME);
  guard_function<guard_rep>(state, "rep");
  guard_function<guard_find>(state, "find");
  guard_function<guard_match>(state, "match");
  guard_function<guard_gmatch>(state, "gmatch");
  guard_function<guard_gmatch>(state, "gfind");
  guard_function<guard_gsub>(state, "gsub");
  lua_pop(state, 1);
}

// Tables

/// `insert` and `remove` shift every index from their position to the table's length. A table with
/// a few far-flung elements can have any length, and a position can be negative.
void spend_on_shift(lua_State* state) {
  constexpr std::int64_t moves_in_a_step = 2;
  luaL_checktype(state, 1, LUA_TTABLE);
  const std::int64_t moves = std::int64_t{luaL_getn(state, 1)} - luaL_checkint(state, 2);
  if (moves > 0) Sandbox::of(state).spend(static_cast<std::uint64_t>(moves / moves_in_a_step));
}

void guard_insert(lua_State* state) {
  if (lua_gettop(state) == 3) spend_on_shift(state);
}

void guard_remove(lua_State* state) {
  if (lua_tointeger(state, 2) > 0) spend_on_shift(state);
}

int is_less_than(lua_State* state) {
  lua_pushboolean(state, lua_lessthan(state, 1, 2));
  return 1;
}

/// The hook sees each comparison only if that is a call.
void guard_sort(lua_State* state) {
  luaL_checktype(state, 1, LUA_TTABLE);
  if (!lua_isnoneornil(state, 2)) return;
  lua_settop(state, 1);
  lua_pushcfunction(state, is_less_than);
}

void open_table(lua_State* state) {
  open_library(state, luaopen_table, LUA_TABLIBNAME);
  guard_function<guard_insert>(state, "insert");
  guard_function<guard_remove>(state, "remove");
  guard_function<guard_sort>(state, "sort");
  lua_pop(state, 1);
}

// Bits

/// The library negates a negative number of digits, and overruns its buffer if that overflows.
void guard_tohex(lua_State* state) {
  if (lua_isnumber(state, 2) == 0) return;
  const lua_Number digits = lua_tonumber(state, 2);
  if (!(digits >= -INT_MAX && digits <= INT_MAX)) {
    throw Error{ErrorKind::unsupported, "the script asks bit.tohex for billions of digits"};
  }
}

}  // namespace

void open_standard_libraries(lua_State* state) {
  open_base(state);
  open_string(state);
  open_table(state);
  open_library(state, luaopen_math, LUA_MATHLIBNAME);
  lua_pop(state, 1);
}

void open_bit(lua_State* state) {
  open_library(state, luaopen_bit, "bit");
  guard_function<guard_tohex>(state, "tohex");
  lua_pop(state, 1);
}

bool load_source(lua_State* state, std::string_view source, const char* chunk_name) {
  // The parser does not keep the collector away from the chunk's name, but a copy on the stack
  // does.
  lua_pushstring(state, chunk_name);
  SourceReader reader{.rest = source};
  const int status = lua_load(state, read_source_piece, &reader, chunk_name);
  lua_remove(state, -2);
  return status == 0;
}

}  // namespace rdbkit::lua
