// Work large enough to start every thread that an engine uses, for ThreadSanitizer to watch.

#include <gmock/gmock.h>

#include <chrono>
#include <string>

#include "rdbkit/aof.hpp"
#include "rdbkit/rdb.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/faulty_disk.hpp"
#include "tests/support/scratch_folder.hpp"
#include "tests/support/test_engine.hpp"

namespace rdbkit::test {
namespace {

using namespace std::chrono_literals;

class ManyBlocksOfData : public testing::Test {
 protected:
  static constexpr int keys = 400;

  /// It shrinks under LZF, but the dump still fills several blocks.
  static std::string text_of(int key) {
    std::string text;
    for (int i = 0; i < 600; ++i) text += "number " + std::to_string((key + 1) * 7919LL * i * i);
    return text;
  }
  static void fill(Engine& engine) {
    for (int key = 0; key < keys; ++key) engine.execute({"SET", std::to_string(key), text_of(key)});
  }

  ScratchFolder folder;
};

TEST_F(ManyBlocksOfData, AreSavedAndLoadedWhileTheOldDatasetIsFreed) {
  TestEngine cache{"replica-lazy-flush yes"};
  fill(cache.engine);
  cache.engine.set_role(Role::replica);
  for (const char* name : {"dump.rdb", "dump.rdb.zst"}) {
    rdb::save(cache.engine, folder / name);
    rdb::load(cache.engine, folder / name);
  }
  EXPECT_GT(folder.read("dump.rdb").size(), 2'000'000U);
  for (int key = 0; key < keys; key += 19) {
    ASSERT_EQ(cache.engine.execute({"GET", std::to_string(key)}).text, text_of(key));
  }
  EXPECT_EQ(cache.lazily_freed(), 2U * keys);
}

TEST_F(ManyBlocksOfData, ADiskThatFillsHalfwayLeavesTheOldDump) {
  FaultyDisk disk{{.capacity = 700'000}};
  Engine engine{{}, {.file_system = &disk}};
  fill(engine);
  const auto path = folder.write("dump.rdb", "old");
  EXPECT_THAT([&] { rdb::save(engine, path); }, fails_with(ErrorKind::system, "dump.rdb"));
  EXPECT_EQ(folder.read("dump.rdb"), "old");
}

TEST_F(ManyBlocksOfData, ADumpThatIsDamagedHalfwayLeavesTheOldKeys) {
  TestEngine cache;
  fill(cache.engine);
  rdb::save(cache.engine, folder / "dump.rdb");
  std::string bytes = folder.read("dump.rdb");
  bytes.replace(700'000, 20'000, 20'000, '\xF0');
  cache("FLUSHALL ASYNC; SET old v");
  EXPECT_THROW(rdb::load(cache.engine, folder.write("damaged.rdb", bytes)), Error);
  EXPECT_EQ(cache("KEYS *"), R"(["old"])");
}

TEST(Workers, SyncAndCloseALogWhileCommandsGoOn) {
  const ScratchFolder folder;
  TestEngine cache{"appendfsync everysec"};
  {
    aof::Log log{cache.engine, folder / "log"};
    for (int second = 1; second <= 12; ++second) {
      cache("INCR count; SELECT 1; SET a v; FLUSHDB ASYNC; SELECT 0");
      cache.clock.advance(1s);
      cache.engine.tick();
      if (second % 5 == 0) log.rewrite();
    }
  }
  TestEngine restarted;
  aof::load(restarted.engine, folder / "log");
  EXPECT_EQ(restarted("GET count"), R"("12")");
}

}  // namespace
}  // namespace rdbkit::test
