#include <gmock/gmock.h>

#include <chrono>

#include "tests/support/test_engine.hpp"

namespace rdbkit::test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

TEST(Deadlines, OfEveryFormBecomeOneAbsoluteTime) {
  for (const char* command : {"EXPIRE a 5", "PEXPIRE a 5000", "EXPIREAT a 1800000005",
                              "PEXPIREAT a 1800000005000", "GETEX a EX 5"}) {
    TestEngine cache;
    cache("SET a 1");
    cache(command);
    EXPECT_EQ(cache.records(), (Records{"SET a 1", "PEXPIREAT a 1800000005000"})) << command;
  }
  for (const char* command :
       {"SETEX a 5 1", "PSETEX a 5000 1", "SET a 1 EX 5 GET", "INCREX a EX 5"}) {
    TestEngine cache;
    cache(command);
    EXPECT_EQ(cache.records(), Records{"SET a 1 PXAT 1800000005000"}) << command;
  }
}

TEST(Deadlines, NeedAKeyAndForStringCommandsAPositiveTime) {
  TestEngine cache;
  EXPECT_EQ(cache("EXPIRE a 5"), "0");
  EXPECT_EQ(cache("SETEX a 0 1"), "(error) ERR invalid expire time in 'setex' command");
  EXPECT_EQ(cache("SET a 1 PX -1"), "(error) ERR invalid expire time in 'set' command");
}

TEST(Deadlines, ConditionsTakeNoDeadlineAsInfinite) {
  TestEngine cache;
  EXPECT_EQ(cache("SET a 1; EXPIRE a 5 GT"), "0");
  EXPECT_EQ(cache("EXPIRE a 5 XX"), "0");
  EXPECT_EQ(cache("EXPIRE a 5 LT"), "1");
  EXPECT_EQ(cache("EXPIRE a 9 NX"), "0");
  EXPECT_EQ(cache("EXPIRE a 5 GT"), "0");
  EXPECT_EQ(cache("EXPIRE a 6 GT XX"), "1");
}

TEST(Deadlines, ThatOverflowAreRefused) {
  EXPECT_THAT(TestEngine{}("PEXPIRE a 9223372036854775807"), HasSubstr("invalid expire time"));
  EXPECT_THAT(TestEngine{}("EXPIREAT a -9223372036854776"), HasSubstr("invalid expire time"));
}

TEST(Deadlines, NotInTheFutureDeleteAtOnceWithoutCountingAsExpiry) {
  TestEngine cache;
  EXPECT_EQ(cache("SET a 1; PEXPIRE a 0"), "1");
  EXPECT_EQ(cache("DBSIZE"), "0");
  EXPECT_EQ(cache.stats().expired_keys, 0U);
  EXPECT_EQ(cache.records().back(), "DEL a");

  TestEngine lazy{"lazyfree-lazy-expire yes"};
  lazy.add_set("a", 200);
  lazy("EXPIRE a -1");
  EXPECT_EQ(lazy.records(), Records{"UNLINK a"});
  EXPECT_EQ(lazy.lazily_freed(), 1U);
}

TEST(Deadlines, InThePastAreOnlyStoredWhenTheyComeFromAMaster) {
  TestEngine replica{"", Role::replica};
  replica.from_master("SET a 1; PEXPIREAT a -1; SET b 1 PXAT 5");
  EXPECT_EQ(replica("DBSIZE"), "2");
  replica.from_master("PERSIST a");
  EXPECT_EQ(replica("KEYS *"), R"(["a"])");
}

TEST(Ttl, RoundsToTheNearestSecondAndMarksWhatIsMissing) {
  TestEngine cache;
  EXPECT_EQ(cache("TTL a"), "-2");
  EXPECT_EQ(cache("SET a 1; PTTL a"), "-1");
  EXPECT_EQ(cache("PEXPIRE a 1600; TTL a"), "2");
  EXPECT_EQ(cache("PEXPIRE a 1400; TTL a"), "1");
  EXPECT_EQ(cache("PEXPIRE a 400; TTL a"), "0");
  EXPECT_EQ(cache("PTTL a"), "400");
}

TEST(Ttl, IsDroppedByReplacingAValueAndKeptByChangingIt) {
  TestEngine cache;
  for (const std::string drops : {"PERSIST a", "SET a 2", "GETSET a 2", "MSET a 2"}) {
    EXPECT_EQ(cache("SET a 1 EX 9;" + drops + ";TTL a"), "-1") << drops;
  }
  EXPECT_EQ(cache("PERSIST a"), "0");
  for (const std::string keeps : {"SET a 2 KEEPTTL", "INCR a", "APPEND a 2", "SETBIT a 0 1"}) {
    EXPECT_EQ(cache("SET a 1 EX 9;" + keeps + ";TTL a"), "9") << keeps;
  }
}

TEST(Expiry, AKeyLivesThroughTheMillisecondOfItsDeadline) {
  TestEngine cache;
  cache("SET a 1 PX 10");
  cache.clock.advance(10ms);
  EXPECT_EQ(cache("EXISTS a"), "1");
  cache.clock.advance(1ms);
  EXPECT_EQ(cache("EXISTS a"), "0");
}

TEST(Expiry, TimeStandsStillWithinATransaction) {
  struct HurryingClock final : Clock {
    UnixMs now() const override { return time += 1000; }
    std::chrono::microseconds elapsed() const override { return {}; }
    mutable UnixMs time = 0;
  } clock;
  Engine engine{{}, {.clock = &clock}};
  engine.execute({"MULTI"});
  engine.execute({"SET", "a", "1", "PX", "1"});
  engine.execute({"PTTL", "a"});
  EXPECT_EQ(engine.execute({"EXEC"}).to_string(), "[OK, 1]");
}

TEST(LazyExpiry, DeletesTheKeyAndGoesOnAsIfItWereAbsent) {
  for (const auto& [command, reply] : {std::pair{"GET a", "nil"},
                                       {"DEL a", "0"},
                                       {"UNLINK a", "0"},
                                       {"EXPIRE a 9", "0"},
                                       {"PERSIST a", "0"},
                                       {"TTL a", "-2"}}) {
    TestEngine cache;
    cache("SET a 1 PX 1");
    cache.clock.advance(2ms);
    EXPECT_EQ(cache("MEMORY USAGE a"), "16");
    EXPECT_EQ(cache(command), reply);
    EXPECT_EQ(cache.stats().expired_keys, 1U) << command;
  }
}

TEST(LazyExpiry, RemovesAHashsDueFieldsAndTheKeyWithTheLast) {
  TestEngine cache;
  cache("HSET h a 1 b 2; HPEXPIRE h 5 FIELDS 1 a; HPEXPIRE h 50 FIELDS 1 b");
  cache.records();
  cache.clock.advance(6ms);
  EXPECT_EQ(cache("HKEYS h"), R"(["b"])");
  cache.clock.advance(50ms);
  EXPECT_EQ(cache("EXISTS h"), "0");
  EXPECT_EQ(cache.records(), (Records{"HDEL h a", "HDEL h b"}));
  EXPECT_EQ(cache.stats().expired_fields, 2U);
}

}  // namespace
}  // namespace rdbkit::test
