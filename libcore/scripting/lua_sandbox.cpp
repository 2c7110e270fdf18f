#include "libcore/scripting/lua_sandbox.hpp"

#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <lua.hpp>
#include <memory>
#include <new>

#include "libcore/base/bytes.hpp"

namespace rdbkit::lua {
namespace {

constexpr std::size_t most_bytes_allocated = 128 * mib;
constexpr std::uint64_t most_instructions = 50'000'000;
constexpr int instructions_between_looks = 100;
/// For the few instructions that take long, such as comparing huge strings.
constexpr std::chrono::seconds longest_run{5};

struct Budget {
  std::size_t bytes = most_bytes_allocated;
  std::uint64_t instructions = most_instructions;
  std::chrono::steady_clock::time_point deadline = std::chrono::steady_clock::now() + longest_run;
  bool is_spent = false;
};

/// Freed memory is not given back to the budget, which so bounds the work of filling it too.
void* allocate_within_budget(void* context, void* block, std::size_t old_size, std::size_t size) {
  if (size == 0) {
    std::free(block);
    return nullptr;
  }
  Budget& budget = *static_cast<Budget*>(context);
  const std::size_t growth = size > old_size ? size - old_size : 0;
  void* resized = growth <= budget.bytes ? std::realloc(block, size) : nullptr;
  if (resized == nullptr) {
    budget.is_spent = true;
  } else {
    budget.bytes -= growth;
  }
  return resized;
}

void count_instructions(lua_State* state, lua_Debug* /*where*/) {
  void* context = nullptr;
  lua_getallocf(state, &context);
  Budget& budget = *static_cast<Budget*>(context);
  if (budget.instructions >= instructions_between_looks &&
      std::chrono::steady_clock::now() < budget.deadline) {
    budget.instructions -= instructions_between_looks;
    return;
  }
  budget.is_spent = true;
  luaL_error(state, "it runs for too long");
}

struct Call {
  std::string_view script;
  const std::vector<std::string>* arguments;
};

/// Lua reports errors by longjmp, so nothing here may have a destructor. The results go into the
/// registry, because a protected call returns none.
int open_libraries_and_call(lua_State* state) {
  const Call& call = *static_cast<const Call*>(lua_touserdata(state, 1));
  for (const lua_CFunction open : {luaopen_base, luaopen_string, luaopen_table}) {
    lua_pushcfunction(state, open);
    lua_call(state, 0, 0);
  }
  lua_settop(state, 0);
  luaL_checkstack(state, static_cast<int>(call.arguments->size()) + 1, "arguments");
  if (luaL_loadbuffer(state, call.script.data(), call.script.size(), "=rdbkit") != 0) {
    lua_error(state);
  }
  for (const std::string& argument : *call.arguments) {
    lua_pushlstring(state, argument.data(), argument.size());
  }
  lua_call(state, static_cast<int>(call.arguments->size()), LUA_MULTRET);
  while (lua_gettop(state) > 0) lua_rawseti(state, LUA_REGISTRYINDEX, lua_gettop(state));
  return 0;
}

}  // namespace

std::optional<std::vector<std::string>> run(std::string_view script,
                                            const std::vector<std::string>& arguments) {
  Budget budget;
  const std::unique_ptr<lua_State, decltype(&lua_close)> owner{
      lua_newstate(allocate_within_budget, &budget), lua_close};
  lua_State* state = owner.get();
  if (state == nullptr) throw std::bad_alloc{};
  // The budget bounds memory, and Lua 5.1 can collect a string that its parser still uses.
  lua_gc(state, LUA_GCSTOP, 0);
  lua_sethook(state, count_instructions, LUA_MASKCOUNT, instructions_between_looks);

  Call call{script, &arguments};
  if (lua_cpcall(state, open_libraries_and_call, &call) != 0 || budget.is_spent) {
    return std::nullopt;
  }
  std::vector<std::string> results;
  for (int index = 1;; ++index) {
    lua_settop(state, 0);
    lua_rawgeti(state, LUA_REGISTRYINDEX, index);
    if (lua_type(state, 1) != LUA_TSTRING) return results;
    std::size_t size = 0;
    const char* text = lua_tolstring(state, 1, &size);
    results.emplace_back(text, size);
  }
}

std::optional<std::string> compile(std::string_view source) {
  // The line break keeps Lua from taking the source for bytecode.
  auto results =
      run("local chunk = loadstring('\\n' .. (...), '') "
          "if chunk then return string.dump(chunk) end",
          {std::string{source}});
  if (!results || results->empty()) return std::nullopt;
  return std::move(results->front());
}

}  // namespace rdbkit::lua
