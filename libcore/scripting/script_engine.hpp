#pragma once

#include <chrono>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <unordered_map>

#include "libcore/base/bytes.hpp"
#include "libcore/scripting/lua_sandbox.hpp"
#include "libcore/scripting/script_host.hpp"

namespace rdbkit {

/// What one script may use. docs/scripts.md states these.
inline constexpr lua::Limits script_limits{
    .memory = 256 * mib, .steps = 250'000'000, .time = std::chrono::seconds{10}};

/// The cache of scripts and the Lua in which they run, as Redis 6.2 has them. As on a server, all
/// scripts share one Lua, so a script sees what an earlier one did to a library or a global.
class ScriptEngine {
 public:
  explicit ScriptEngine(const lua::Limits& limits = script_limits, std::stop_token stop = {});
  ~ScriptEngine();

  /// Caches a script without compiling it, and returns its SHA-1 in hexadecimal.
  const std::string& add(std::string_view body);
  /// Forgets every script, and all that they did to Lua.
  void flush();
  /// By SHA-1.
  const std::unordered_map<std::string, std::string>& bodies() const { return bodies_; }

  /// Runs a cached script. Returns the text of the error with which it failed, if it did. What it
  /// had done by then stays done.
  ///
  /// Throws Error if the script reaches a limit or needs what the sandbox lacks, and passes on what
  /// `host` throws. Later scripts then run in a fresh Lua.
  std::optional<std::string> run(std::string_view sha, std::span<const std::string_view> keys,
                                 std::span<const std::string_view> arguments, ScriptHost& host);

 private:
  class Interpreter;

  lua::Limits limits_;
  std::stop_token stop_;
  std::unordered_map<std::string, std::string> bodies_;
  /// Null until a script runs.
  std::unique_ptr<Interpreter> interpreter_;
};

}  // namespace rdbkit
