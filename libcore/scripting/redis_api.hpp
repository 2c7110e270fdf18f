#pragma once

#include <cstdint>
#include <random>
#include <string_view>
#include <vector>

#include "libcore/scripting/script_host.hpp"

struct lua_State;

namespace rdbkit::lua {

/// What lasts for one run of a script.
struct ScriptRun {
  /// That of POSIX's lrand48(), which a server has its own copy of.
  using Generator = std::linear_congruential_engine<std::uint64_t, 0x5DEECE66D, 11, 1ULL << 48>;
  static Generator seeded(std::uint32_t seed) {
    return Generator{std::uint64_t{seed} << 16 | 0x330E};
  }

  /// Null while a script is only being defined.
  ScriptHost* host = nullptr;
  Protocol protocol = Protocol::resp2;
  bool replicates_commands = false;
  Generator generator = seeded(0);
  /// False once a server would have seeded the generator by chance.
  bool is_seed_known = true;

  // The command in progress. It lives here because Lua's errors skip destructors.
  std::vector<std::string_view> words;
  ScriptReply reply;
};

/// Sets up the globals as Redis 6.2 has them for EVAL: the table `redis`, a `math.random` that
/// repeats itself, and the errors for unknown globals. Call it after the libraries are open.
/// `run` must outlive the state. Assign a new value to it before each script.
void open_redis_api(lua_State* state, ScriptRun& run);

}  // namespace rdbkit::lua
