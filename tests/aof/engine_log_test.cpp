#include <gmock/gmock.h>

#include <functional>
#include <optional>
#include <utility>

#include "rdbkit/aof.hpp"
#include "tests/aof/log_bytes.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/faulty_disk.hpp"

namespace rdbkit::aof {
namespace {

using namespace std::chrono_literals;
using test::fails_with;
using test::FaultyDisk;
using test::record_bytes;

class EngineLog : public testing::Test {
 protected:
  static constexpr std::string_view increment = "log/appendonly.aof.1.incr.aof";

  Engine make_engine(std::string_view appendfsync, FileSystem& files = system_file_system()) {
    return Engine{Config{}.set("appendfsync", appendfsync),
                  {.clock = &clock, .file_system = &files, .seed = 1}};
  }

  static std::int64_t counter_of(Engine& engine) {
    return engine.execute({"INCRBY", "n", "0"}).integer;
  }
  std::int64_t counter_on_disk() {
    Engine engine = make_engine("no");
    if (std::filesystem::exists(directory)) load(engine, directory);
    return counter_of(engine);
  }

  /// Counts to four across a rewrite. Returns how far it got before an Error.
  std::int64_t count_on(FaultyDisk& disk) {
    std::filesystem::remove_all(directory);
    Engine engine = make_engine("always", disk);
    std::int64_t acknowledged = 0;
    try {
      Log log{engine, directory};
      while (acknowledged < 4) {
        acknowledged = engine.execute({"INCR", "n"}).integer;
        if (acknowledged == 2) log.rewrite();
      }
    } catch (const Error& error) {
      EXPECT_EQ(error.kind(), ErrorKind::system) << error.what();
    }
    return acknowledged;
  }

  ManualClock clock{1'800'000'000'000};
  test::ScratchFolder folder;
  std::filesystem::path directory = folder / "log";
};

TEST_F(EngineLog, AFailureOrPowerCutAtAnyStepLosesNoAcknowledgedWrite) {
  FaultyDisk sound;
  ASSERT_EQ(count_on(sound), 4);
  for (const bool cuts_power : {false, true}) {
    for (std::uint64_t operation = 0; operation < sound.operations(); ++operation) {
      SCOPED_TRACE(operation);
      FaultyDisk disk{{.operation = operation, .cuts_power = cuts_power}};
      const std::int64_t acknowledged = count_on(disk);
      disk.forget_unsynced_data();
      EXPECT_THAT(counter_on_disk() - acknowledged, testing::AnyOf(0, 1));
      disk.forget_unsynced_names();
      EXPECT_THAT(counter_on_disk() - acknowledged, testing::AnyOf(0, 1));
    }
  }
}

TEST_F(EngineLog, OnlyEverysecSyncsOnATickAfterASecond) {
  for (const std::string_view policy : {"everysec", "no"}) {
    std::filesystem::remove_all(directory);
    FaultyDisk disk;
    Engine engine = make_engine(policy, disk);
    const Log log{engine, directory};
    engine.execute({"INCR", "n"});
    clock.advance(1s);
    engine.tick();
    engine.wait_for_background();
    engine.execute({"INCR", "n"});
    EXPECT_EQ(counter_on_disk(), 2);
    disk.forget_unsynced_data();
    EXPECT_EQ(counter_on_disk(), policy == "everysec" ? 1 : 0);
  }
}

TEST_F(EngineLog, AfterAFailedWriteEveryChangeThrowsUntilARewrite) {
  FaultyDisk sound;
  Engine trial = make_engine("always", sound);
  const Log opened{trial, folder / "trial"};

  FaultyDisk disk{{.operation = sound.operations()}};
  Engine engine = make_engine("always", disk);
  Log log{engine, directory};
  for (int i = 0; i < 2; ++i) {
    EXPECT_THAT([&] { engine.execute({"INCR", "n"}); }, fails_with(ErrorKind::system, "behind"));
  }
  log.rewrite();
  engine.execute({"INCR", "n"});
  EXPECT_EQ(counter_on_disk(), 3);
}

TEST_F(EngineLog, ATailTornAtAnyByteIsCutOffBeforeTheNextWrite) {
  const std::string whole = record_bytes({"INCR", "n"});
  const std::string tail = record_bytes({"MULTI"}) + whole + record_bytes({"EXEC"});
  Engine engine = make_engine("no");
  std::optional<Log> log{std::in_place, engine, directory};
  const std::string mended = whole + record_bytes({"SELECT", "0"}) + whole;
  for (std::size_t size = 1; size < tail.size(); ++size) {
    log.reset();
    folder.write(increment, whole + tail.substr(0, size));
    EXPECT_TRUE(log.emplace(engine, directory).recovery().had_torn_tail) << size;
    engine.execute({"INCR", "n"});
    EXPECT_EQ(folder.read(increment), mended) << size;
  }
}

TEST_F(EngineLog, DamageIsNeverCutOffAndLeavesTheEngineEmpty) {
  Engine engine = make_engine("no");
  Log{engine, directory}.sync();
  const std::string whole = record_bytes({"INCR", "n"});
  std::string long_length = whole + "*1\r\n$9999\r\n";
  for (int i = 0; i < 20; ++i) long_length += whole;
  for (const std::string& damaged : {whole + std::string(9, '\0'), long_length}) {
    folder.write(increment, damaged);
    EXPECT_THAT([&] { Log(engine, directory); },
                test::fails_offering(ErrorKind::damaged, Remedy::salvage));
    EXPECT_EQ(folder.read(increment), damaged);
    EXPECT_EQ(engine.statistics().keys, 0U);
  }
}

TEST_F(EngineLog, AFieldThatWasMadePersistentOutlivesItsOldDeadline) {
  {
    Engine engine = make_engine("no");
    const Log log{engine, directory};
    engine.execute({"HSET", "h", "f", "1"});
    engine.execute({"HEXPIRE", "h", "10", "FIELDS", "1", "f"});
    engine.execute({"HPERSIST", "h", "FIELDS", "1", "f"});
  }
  clock.advance(1h);
  Engine engine = make_engine("no");
  load(engine, directory);
  EXPECT_EQ(engine.execute({"HGET", "h", "f"}).text, "1");
}

TEST_F(EngineLog, ARewriteRemovesTheOldParts) {
  Engine engine = make_engine("no");
  Log log{engine, directory};
  engine.execute({"INCR", "n"});
  EXPECT_EQ(log.appended_bytes(), folder.read(increment).size());
  log.rewrite();
  EXPECT_EQ(log.appended_bytes(), 0U);
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator{directory}, {}), 3);
  EXPECT_EQ(counter_on_disk(), 1);
}

TEST_F(EngineLog, ADirectoryThatIsInUseOrHoldsOtherThingsIsRefused) {
  Engine first = make_engine("no");
  Engine second = make_engine("no");
  const Log log{first, directory};
  EXPECT_THAT([&] { Log(second, directory); }, fails_with(ErrorKind::system, "another engine"));
  EXPECT_THAT([&] { Log(second, folder.path()); }, fails_with(ErrorKind::usage, "not empty"));
}

TEST_F(EngineLog, DoesNotReplaceALogThatAnotherEngineCreatesMeanwhile) {
  // The clock is first read for the base, when the directory has been found to be free.
  struct IntrudingClock final : Clock {
    UnixMs now() const override {
      if (intrude) std::exchange(intrude, nullptr)();
      return 0;
    }
    std::chrono::microseconds elapsed() const override { return {}; }
    mutable std::function<void()> intrude;
  } intruder;
  Engine slow{Config{}, {.clock = &intruder}};
  Engine quick = make_engine("always");
  std::optional<Log> log;
  intruder.intrude = [&] { log.emplace(quick, directory); };

  EXPECT_THROW(Log(slow, directory), Error);
  quick.execute({"INCR", "n"});
  EXPECT_EQ(counter_on_disk(), 1);
}

}  // namespace
}  // namespace rdbkit::aof
