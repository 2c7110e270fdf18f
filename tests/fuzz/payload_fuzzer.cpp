// A DUMP payload without its checksum, which is added. It is restored, and the key is used.

#include "libcore/io/crc64.hpp"
#include "rdbkit/rdb.hpp"
#include "tests/fuzz/exercise.hpp"

using namespace rdbkit;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string payload{fuzz::as_text(data, size)};
  append_le(payload, crc64(0, payload));

  const ManualClock clock{fuzz::now};
  Engine engine{fuzz::small_limits(), {.clock = &clock, .seed = 1}};
  rdb::enable_payloads(engine);
  engine.execute({"FUNCTION", "RESTORE", payload});
  engine.execute({"RESTORE", "key", "0", payload});
  fuzz::use_every_key(engine);
  return 0;
}
