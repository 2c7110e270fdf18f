#include "libcore/scripting/lua_sandbox.hpp"

#include <cstdlib>
#include <ctime>
#include <lua.hpp>
#include <new>
#include <utility>

#include "libcore/base/readable.hpp"
#include "libcore/scripting/lua_stack.hpp"
#include "rdbkit/context.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::lua {
namespace {

constexpr int instructions_per_interval = 50;
constexpr unsigned allocations_between_looks = 64;
/// Reading the processor time takes a system call.
constexpr std::chrono::milliseconds time_between_looks{20};

std::chrono::nanoseconds processor_time() {
  std::timespec time{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds{time.tv_sec} + std::chrono::nanoseconds{time.tv_nsec};
}

Error beyond_limit(const std::string& amount) {
  return {ErrorKind::limit, "the script needs more than " + amount};
}

}  // namespace

Sandbox::Sandbox(const Limits& limits, std::stop_token stop)
    : limits_(limits), stop_(std::move(stop)), state_(lua_newstate(allocate, this)) {
  if (state_ == nullptr) throw std::bad_alloc{};
  // Coroutines inherit the hook. It also sees each call, because a library function can run for
  // long, or call other ones for ever, without a single instruction.
  lua_sethook(state_, hook, LUA_MASKCOUNT | LUA_MASKCALL, instructions_per_interval);
}

// Lua calls no hook while it closes, and can close a state that was left in the middle of a call.
Sandbox::~Sandbox() { lua_close(state_); }

Sandbox& Sandbox::of(lua_State* state) {
  void* sandbox = nullptr;
  lua_getallocf(state, &sandbox);
  return *static_cast<Sandbox*>(sandbox);
}

std::optional<std::string> Sandbox::run(const std::function<void(lua_State*)>& body) {
  body_ = &body;
  steps_left_ = limits_.steps;
  next_look_ = std::chrono::steady_clock::now() + time_between_looks;
  deadline_.reset();

  const int status = call_protected();
  if (exception_) std::rethrow_exception(exception_);
  throw_if_exhausted();
  if (status == 0) return std::nullopt;
  std::string message{lua_type(state_, -1) == LUA_TSTRING ? text_at(state_, -1)
                                                          : "an error that is no string"};
  lua_pop(state_, 1);
  return message;
}

int Sandbox::call_protected() {
  if (setjmp(way_out_) != 0) return LUA_ERRRUN;
  return lua_cpcall(state_, entry<call_body>, nullptr);
}

int Sandbox::call_body(lua_State* state) {
  const Sandbox& sandbox = of(state);
  lua_settop(state, 0);
  // The garbage of one run must not count against the next.
  if (sandbox.memory_used_ > sandbox.limits_.memory / 4) lua_gc(state, LUA_GCCOLLECT, 0);
  (*sandbox.body_)(state);
  return 0;
}

/// A refusal is a Lua error, which code can catch. But its next call, or the end of its interval,
/// brings it to the hook.
void* Sandbox::allocate(void* sandbox, void* block, std::size_t old_size, std::size_t size) {
  Sandbox& self = *static_cast<Sandbox*>(sandbox);
  if (size == 0) {
    self.memory_used_ -= old_size;
    std::free(block);
    return nullptr;
  }
  if (size > old_size) {
    if (size - old_size > self.limits_.memory - self.memory_used_) self.breach_ = Breach::memory;
    // Within one call, keys that collide can make each insertion into a table slow.
    const bool looks = ++self.allocations_ % allocations_between_looks == 0;
    if (looks ? self.is_exhausted() : self.breach_ != Breach::none) return nullptr;
  }
  void* resized = std::realloc(block, size);
  if (resized == nullptr) {
    self.breach_ = Breach::system_memory;
  } else {
    self.memory_used_ += size - old_size;
  }
  return resized;
}

void Sandbox::hook(lua_State* state, lua_Debug* event) {
  if (event->event == LUA_HOOKCOUNT || of(state).is_exhausted()) entry<count_interval>(state);
}

int Sandbox::count_interval(lua_State* state) {
  of(state).spend(instructions_per_interval);
  return 0;
}

void Sandbox::spend(std::uint64_t steps) {
  if (steps <= steps_left_) {
    steps_left_ -= steps;
  } else if (breach_ == Breach::none) {
    breach_ = Breach::steps;
  }
  throw_if_exhausted();
}

void Sandbox::require_memory(std::uint64_t bytes) {
  if (bytes > limits_.memory - memory_used_) breach_ = Breach::memory;
  throw_if_exhausted();
}

bool Sandbox::is_exhausted() {
  if (breach_ != Breach::none) return true;
  const auto now = std::chrono::steady_clock::now();
  if (now < next_look_) return false;
  next_look_ = now + time_between_looks;
  const std::chrono::nanoseconds used = processor_time();
  if (!deadline_) deadline_ = used + limits_.time;
  if (used > *deadline_) breach_ = Breach::time;
  if (stop_.stop_requested()) breach_ = Breach::stop;
  return breach_ != Breach::none;
}

void Sandbox::throw_if_exhausted() {
  is_exhausted();
  switch (breach_) {
    case Breach::none: return;
    case Breach::memory: throw beyond_limit(readable_size(limits_.memory) + " of memory");
    case Breach::steps: throw beyond_limit(counted(limits_.steps, "step"));
    case Breach::time:
      throw beyond_limit(readable_duration_ms(limits_.time.count()) + " of processor time");
    case Breach::stop: throw Cancelled{};
    case Breach::system_memory: throw std::bad_alloc{};
  }
}

}  // namespace rdbkit::lua
