// Debian's cjson is the release that servers have. It builds its text outside Lua's allocator and
// never calls the hook, so each call is measured before it is made.

#include <algorithm>
#include <climits>
#include <cstdint>
#include <lua.hpp>

#include "libcore/scripting/lua_guard.hpp"
#include "libcore/scripting/lua_libraries.hpp"
#include "libcore/scripting/lua_stack.hpp"
#include "rdbkit/error.hpp"

extern "C" {
#include <lua-cjson.h>
}

namespace rdbkit::lua {
namespace {

/// In the registry, where a script cannot replace it.
constexpr const char* sparse_array_option = "cjson.encode_sparse_array";

/// Adds up the most memory that encoding a value can take. A table counts each time that it occurs.
class EncodedSize {
 public:
  explicit EncodedSize(lua_State* state) : state_(state), sandbox_(&Sandbox::of(state)) {
    lua_getfield(state, LUA_REGISTRYINDEX, sparse_array_option);
    lua_call(state, 0, 3);
    sparse_ratio_ = lua_tonumber(state, -2);
    longest_safe_array_ = lua_tonumber(state, -1);
    lua_pop(state, 3);
  }

  /// Throws as soon as the sum is beyond the limit.
  void add(int index, int depth) {
    constexpr std::uint64_t longest_escape = 6;
    constexpr std::uint64_t longest_number = 32;
    const int type = lua_type(state_, index);
    bytes_ += longest_number;
    if (type == LUA_TSTRING) bytes_ += longest_escape * lua_objlen(state_, index);
    if (type == LUA_TTABLE) add_table(index, depth + 1);
    sandbox_->require_memory(bytes_);
  }

 private:
  void add_table(int index, int depth) {
    constexpr int deepest = 1000;
    if (depth > deepest || lua_checkstack(state_, 2) == 0) {
      throw Error{ErrorKind::limit, "the script encodes tables that nest more than 1,000 deep"};
    }
    lua_Number items = 0;
    lua_Number length = 0;
    lua_pushnil(state_);
    while (lua_next(state_, index) != 0) {
      const int key = lua_gettop(state_) - 1;
      if (lua_type(state_, key) == LUA_TNUMBER) {
        length = std::max(length, std::min<lua_Number>(lua_tonumber(state_, key), INT_MAX));
      }
      ++items;
      add(key, depth);
      add(key + 1, depth);
      lua_pop(state_, 1);
    }
    // Unless an array counts as too sparse, each of its holes becomes "null,".
    if (sparse_ratio_ > 0) {
      length = std::min(length, std::max(items * sparse_ratio_, longest_safe_array_));
    }
    bytes_ += 5 * static_cast<std::uint64_t>(length);
  }

  lua_State* state_;
  Sandbox* sandbox_;
  lua_Number sparse_ratio_ = 0;
  lua_Number longest_safe_array_ = 0;
  std::uint64_t bytes_ = 0;
};

void guard_encode(lua_State* state) {
  if (lua_gettop(state) == 1) EncodedSize{state}.add(1, 0);
}

/// The decoder loses its buffer if Lua runs out of memory, so there must be room for the result.
void guard_decode(lua_State* state) {
  constexpr std::uint64_t bytes_per_item = 200;
  const std::string_view json = text_at(state, 1);
  const auto items =
      std::ranges::count_if(json, [](char c) { return c == ',' || c == '[' || c == '{'; });
  Sandbox::of(state).require_memory(2 * json.size() +
                                    bytes_per_item * static_cast<std::uint64_t>(items));
}

}  // namespace

void open_cjson(lua_State* state) {
  lua_pushcfunction(state, luaopen_cjson);
  lua_call(state, 0, 1);
  lua_getfield(state, -1, "encode_sparse_array");
  lua_setfield(state, LUA_REGISTRYINDEX, sparse_array_option);
  guard_function<guard_encode>(state, "encode");
  guard_function<guard_decode>(state, "decode");
  // Each copy of the library would keep a buffer of its own.
  set_lacking_function(state, "cjson", "new");
  lua_setglobal(state, "cjson");
}

}  // namespace rdbkit::lua
