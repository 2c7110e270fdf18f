// Lua scripts, with a form feed between one and the next. They share a keyspace and a Lua.

#include <algorithm>
#include <chrono>

#include "tests/fuzz/exercise.hpp"
#include "tests/support/script_bench.hpp"

using namespace rdbkit;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  constexpr lua::Limits limits{
      .memory = 4 * mib, .steps = 100'000, .time = std::chrono::seconds{1}};
  test::ScriptBench bench{{.writer = parse_server("redis-6.2"), .limits = limits},
                          fuzz::small_limits()};
  std::string_view rest = fuzz::as_text(data, size);
  for (int count = 0; count < 8 && !rest.empty(); ++count) {
    const std::string_view script = rest.substr(0, rest.find('\f'));
    rest.remove_prefix(std::min(rest.size(), script.size() + 1));
    if (fuzz::attempt([&] { bench.eval(script); })) continue;
    fuzz::require(!bench.eval("assert(redis.call('ping').ok == 'PONG')"),
                  "a refused script leaves the next one a sound Lua");
  }
  return 0;
}
