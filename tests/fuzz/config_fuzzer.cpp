// The text of a redis.conf. An engine must work under whatever settings it gives.

#include "tests/fuzz/exercise.hpp"

using namespace rdbkit;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fuzz::attempt([&] {
    const ManualClock clock{fuzz::now};
    Engine engine{Config::from_text(fuzz::as_text(data, size)), {.clock = &clock, .seed = 1}};
    engine.execute({"SET", "string", "1", "PX", "5"});
    engine.execute({"RPUSH", "list", "a", "b", "c"});
    engine.execute({"SADD", "set", "1", "2"});
    engine.execute({"ZADD", "zset", "1", "a", "2", "b"});
    engine.execute({"HSET", "hash", "a", "b"});
    engine.execute({"XADD", "stream", "1-1", "a", "b"});
    fuzz::use_every_key(engine);
  });
  return 0;
}
