#pragma once

#include <chrono>
#include <csetjmp>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <optional>
#include <stop_token>
#include <string>

struct lua_State;
struct lua_Debug;

namespace rdbkit::lua {

struct Limits {
  /// What Lua may hold at once, with the garbage that it has not collected yet.
  std::size_t memory = 0;
  /// For one run. An instruction is a step, and libraries count their own work in steps.
  std::uint64_t steps = 0;
  /// The processor time of one run. It bounds the work that no step counts.
  std::chrono::milliseconds time{0};
};

/// A Lua 5.1 state for code that comes out of a file. It starts without any library.
///
/// There are two ways to fail. A Lua error is the code's own business, and `pcall` catches it. A
/// C++ exception, such as the one for a limit, ends the run at once: it jumps past Lua's error
/// handling, so no `pcall` or error handler sees it.
///
/// Both travel by longjmp. So a function that calls into Lua must hold no object with a destructor
/// while it does.
class Sandbox {
 public:
  explicit Sandbox(const Limits& limits, std::stop_token stop = {});
  Sandbox(const Sandbox&) = delete;
  Sandbox& operator=(const Sandbox&) = delete;
  ~Sandbox();

  /// Calls `body` with an empty stack, and with all the steps and time of the limits. Returns the
  /// message of the Lua error that ended it, if one did.
  ///
  /// Throws an Error of kind `limit`, Cancelled, or what a function threw. After that, the sandbox
  /// is good only for being destroyed.
  std::optional<std::string> run(const std::function<void(lua_State*)>& body);

  // For the functions that Lua calls.

  static Sandbox& of(lua_State* state);
  /// Makes a function that may throw safe for Lua to call.
  template <int (*Function)(lua_State*)>
  static int entry(lua_State* state) {
    Sandbox& sandbox = of(state);
    try {
      return Function(state);
    } catch (...) {
      sandbox.exception_ = std::current_exception();
    }
    std::longjmp(sandbox.way_out_, 1);
  }

  /// Counts steps, and throws if the run has reached any limit.
  void spend(std::uint64_t steps);
  /// Throws unless Lua could allocate that much more.
  void require_memory(std::uint64_t bytes);
  /// For code that must not throw. Once this is true, the run is sure to end with an exception.
  bool is_exhausted();

 private:
  enum class Breach : std::uint8_t { none, memory, steps, time, stop, system_memory };

  static void* allocate(void* sandbox, void* block, std::size_t old_size, std::size_t size);
  static void hook(lua_State* state, lua_Debug* event);
  static int count_interval(lua_State* state);
  static int call_body(lua_State* state);
  int call_protected();
  void throw_if_exhausted();

  Limits limits_;
  std::stop_token stop_;
  std::size_t memory_used_ = 0;
  unsigned allocations_ = 0;
  std::uint64_t steps_left_ = 0;
  std::chrono::steady_clock::time_point next_look_;
  /// In this thread's processor time. It is set at the first look, which few runs live to see.
  std::optional<std::chrono::nanoseconds> deadline_;
  Breach breach_ = Breach::none;
  const std::function<void(lua_State*)>* body_ = nullptr;
  std::exception_ptr exception_;
  std::jmp_buf way_out_{};
  lua_State* state_ = nullptr;
};

}  // namespace rdbkit::lua
