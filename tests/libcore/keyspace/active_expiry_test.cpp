#include <gmock/gmock.h>

#include <chrono>
#include <string>

#include "libcore/keyspace/keyspace.hpp"
#include "tests/support/test_engine.hpp"

namespace rdbkit::test {
namespace {

using namespace std::chrono_literals;
using testing::AllOf;
using testing::Ge;
using testing::Le;

void add_stale_and_fresh(TestEngine& cache, int stale, int fresh) {
  cache.repeat(stale, "SET stale# v PX 1");
  cache.repeat(fresh, "SET fresh# v EX 99999");
  cache.clock.advance(2ms);
}

void run_ticks(TestEngine& cache, int ticks) {
  for (int i = 0; i < ticks; ++i) {
    cache.clock.advance(100ms);
    cache.engine.tick();
  }
}

TEST(ActiveExpiry, RemovesKeysThatNobodyReadsButOnlyOnATick) {
  TestEngine cache;
  add_stale_and_fresh(cache, 500, 0);
  cache.clock.advance(1h);
  EXPECT_EQ(cache("DBSIZE"), "500");
  cache.engine.tick();
  EXPECT_EQ(cache("DBSIZE"), "0");
  EXPECT_EQ(cache.stats().expired_keys, 500U);
}

TEST(ActiveExpiry, ExaminesOneBatchOfAboutTwentyKeysWhenNoneIsStale) {
  TestEngine cache;
  add_stale_and_fresh(cache, 0, 1000);
  run_ticks(cache, 10);
  // A batch ends with the bucket that holds its twentieth key.
  EXPECT_THAT(cache.stats().expiry_examined_keys, AllOf(Ge(200U), Le(260U)));
}

TEST(ActiveExpiry, EndsABatchAfterFourHundredBucketsOfASparseTable) {
  TestEngine cache;
  keyspace_of(cache.engine).database(0).reserve_deadlines(200'000);
  add_stale_and_fresh(cache, 0, 500);
  run_ticks(cache, 1);
  EXPECT_THAT(cache.stats().expiry_examined_keys, AllOf(Ge(1U), Le(15U)));
}

TEST(ActiveExpiry, LetsSparseStaleKeysLingerButItsCursorReachesThemAll) {
  TestEngine cache;
  add_stale_and_fresh(cache, 100, 1900);
  run_ticks(cache, 10);
  EXPECT_THAT(cache.stats().expired_keys, AllOf(Ge(5U), Le(25U)));
  run_ticks(cache, 90);
  EXPECT_EQ(cache.stats().expired_keys, 100U);
}

TEST(ActiveExpiry, RepeatsWhileMoreThanTheThresholdIsStale) {
  const auto expired_in_a_second = [](std::string_view settings) {
    TestEngine cache{settings};
    add_stale_and_fresh(cache, 1000, 4000);
    run_ticks(cache, 10);
    return cache.stats().expired_keys;
  };
  EXPECT_GT(expired_in_a_second(""), 150U);
  EXPECT_LT(expired_in_a_second("active-expire-stale-percent 25"), 100U);
}

/// The batches that one tick runs on nothing but stale keys, if 16 of them take `cost`.
std::uint64_t batches_in_a_tick(std::string_view settings, std::chrono::milliseconds cost) {
  TestEngine cache{settings};
  add_stale_and_fresh(cache, 2500, 0);
  cache.clock.charge_each_reading(cost);
  cache.engine.tick();
  EXPECT_EQ(cache.stats().expired_time_cap_reached_count, 1U);
  return cache.stats().expired_keys / 20;
}

TEST(ActiveExpiry, StopsAfterAQuarterOfTheTickAndReadsTheClockEverySixteenBatches) {
  EXPECT_THAT(batches_in_a_tick("", 26ms), AllOf(Ge(16U), Le(20U)));
  EXPECT_THAT(batches_in_a_tick("", 25ms), AllOf(Ge(32U), Le(40U)));
}

TEST(ActiveExpiry, TicksTenTimesASecondUnlessHzSaysOtherwise) {
  EXPECT_EQ(batches_in_a_tick("", 25ms), batches_in_a_tick("hz 10", 25ms));
  EXPECT_THAT(batches_in_a_tick("hz 5", 25ms), AllOf(Ge(48U), Le(60U)));
}

TEST(ActiveExpiry, MoreEffortBuysLargerBatchesAndMoreTime) {
  // Two rounds of 16 batches of 30 keys, since 28 ms is within 29% of the tick.
  EXPECT_THAT(batches_in_a_tick("active-expire-effort 3", 28ms), AllOf(Ge(48U), Le(56U)));
}

TEST(ActiveExpiry, DrainsAMassExpiryOverManyTicksAndServesClientsBetween) {
  TestEngine cache;
  add_stale_and_fresh(cache, 2000, 0);
  cache.clock.charge_each_reading(30ms);
  int ticks = 0;
  for (; cache("DBSIZE") != "0"; ++ticks) cache.engine.tick();
  EXPECT_THAT(ticks, AllOf(Ge(5), Le(7)));
}

TEST(ActiveExpiry, JitteredDeadlinesNeverExhaustTheBudget) {
  TestEngine cache;
  for (int i = 0; i < 2000; ++i) {
    cache("SET k" + std::to_string(i) + " v PX " + std::to_string(1 + 100 * i));
  }
  cache.clock.charge_each_reading(30ms);
  run_ticks(cache, 2001);
  EXPECT_EQ(cache.stats().expired_keys, 2000U);
  EXPECT_EQ(cache.stats().expired_time_cap_reached_count, 0U);
}

TEST(ActiveExpiry, FreesABigValueWithinTheTickUnlessExpiryIsLazy) {
  for (const bool lazy : {false, true}) {
    TestEngine cache{lazy ? "lazyfree-lazy-expire yes" : ""};
    cache.add_set("big", 200);
    cache("PEXPIRE big 1");
    run_ticks(cache, 1);
    EXPECT_EQ(cache.records().back(), lazy ? "UNLINK big" : "DEL big");
    EXPECT_EQ(cache.lazily_freed(), lazy ? 1U : 0U);
  }
}

TEST(ActiveExpiry, VisitsSixteenDatabasesATickAndWrapsRound) {
  TestEngine cache{"databases 20"};
  cache.repeat(20, "SELECT #; SET a v PX 1");
  run_ticks(cache, 1);
  EXPECT_EQ(cache.records().back(), "15: DEL a");
  cache("SELECT 0; SET b v PX 1");
  cache.records();
  run_ticks(cache, 1);
  EXPECT_EQ(cache.records(),
            (Records{"16: DEL a", "17: DEL a", "18: DEL a", "19: DEL a", "DEL b"}));
}

TEST(ActiveExpiry, ResumesAfterTheDatabaseInWhichTimeRanOut) {
  TestEngine cache;
  cache("SELECT 11; SET a v PX 1; SELECT 10");
  add_stale_and_fresh(cache, 1000, 0);
  cache.clock.charge_each_reading(30ms);
  cache.engine.tick();
  EXPECT_THAT(cache.records().back(), testing::StartsWith("10: DEL"));
  cache.engine.tick();
  EXPECT_EQ(cache.records().front(), "11: DEL a");
}

TEST(ActiveExpiry, VisitsEveryDatabaseAfterATimeout) {
  TestEngine cache{"databases 20"};
  cache.repeat(20, "SELECT #; SET a v PX 1");
  cache("SELECT 0");
  add_stale_and_fresh(cache, 400, 0);
  cache.clock.charge_each_reading(30ms);
  cache.engine.tick();
  EXPECT_EQ(cache.stats().expired_time_cap_reached_count, 1U);
  cache.clock.charge_each_reading(0ms);
  cache.engine.tick();
  EXPECT_EQ(cache.stats().keys, 0U);
}

TEST(FastCycle, RunsOnlyWhileExpiryIsBehindAndAtMostEveryTwoMilliseconds) {
  TestEngine cache;
  add_stale_and_fresh(cache, 4000, 0);
  const auto expired_between_events = [&] {
    const std::uint64_t before = cache.stats().expired_keys;
    cache.engine.between_events();
    return cache.stats().expired_keys - before;
  };
  EXPECT_EQ(expired_between_events(), 0U);

  cache.clock.charge_each_reading(30ms);
  cache.engine.tick();
  cache.clock.charge_each_reading(600us);
  EXPECT_THAT(expired_between_events(), AllOf(Ge(32U * 20), Le(32U * 26)));
  cache.clock.charge_each_reading(0us);
  EXPECT_EQ(expired_between_events(), 0U);
  cache.clock.advance(1ms);
  EXPECT_GT(expired_between_events(), 0U);
}

TEST(FastCycle, AlsoRunsWhileTheEstimatedStaleShareIsHigh) {
  TestEngine cache;
  for (int tick = 0; tick < 3; ++tick) {
    add_stale_and_fresh(cache, 5, 0);
    cache.engine.tick();
  }
  EXPECT_GE(cache.stats().expired_stale_percent, 10);
  add_stale_and_fresh(cache, 5, 0);
  cache.engine.between_events();
  EXPECT_EQ(cache("DBSIZE"), "0");
}

TEST(FastCycle, MoreEffortLowersTheStaleShareAtWhichItRuns) {
  const auto left_between_events = [](std::string_view settings) {
    TestEngine cache{settings};
    add_stale_and_fresh(cache, 5, 0);
    cache.engine.tick();  // the estimate is now 5%
    add_stale_and_fresh(cache, 5, 0);
    cache.engine.between_events();
    return cache("DBSIZE");
  };
  EXPECT_EQ(left_between_events("active-expire-effort 5"), "5");
  EXPECT_EQ(left_between_events("active-expire-effort 7"), "0");
}

TEST(FastCycle, MoreEffortBuysItMoreTime) {
  TestEngine cache{"active-expire-effort 3"};
  add_stale_and_fresh(cache, 4000, 0);
  cache.clock.charge_each_reading(30ms);
  cache.engine.tick();
  const std::uint64_t before = cache.stats().expired_keys;
  cache.clock.charge_each_reading(600us);
  cache.engine.between_events();
  // Three rounds of 16 batches of 30 keys, since 1.2 ms is within 1.5 ms.
  EXPECT_THAT(cache.stats().expired_keys - before, AllOf(Ge(48U * 30), Le(48U * 36)));
}

TEST(ActiveExpiry, RemovesHashFieldsAlsoAfterTheirKeyHasMoved) {
  TestEngine cache;
  cache.repeat(600, "HSET h f# v; HPEXPIRE h 5 FIELDS 1 f#");
  cache("COPY h copy; HSET h stays v; EXPIRE h 99; RENAME h g; MOVE g 3");
  run_ticks(cache, 1);
  EXPECT_EQ(cache.stats().expired_fields, 1200U);
  EXPECT_EQ(cache.stats().keys, 1U);
}

TEST(ActiveExpiry, StaysWithAHugeHashFromTickToTickUntilItsFieldsAreGone) {
  TestEngine cache;
  cache.repeat(2000, "HSET fresh# f v; HEXPIRE fresh# 99999 FIELDS 1 f");
  cache.repeat(3000, "HSET huge f# v; HPEXPIRE huge 5 FIELDS 1 f#");
  cache.clock.charge_each_reading(10ms);
  while (cache.stats().expired_fields == 0) run_ticks(cache, 1);
  EXPECT_EQ(cache.stats().expired_fields, 3 * 256U);
  run_ticks(cache, 3);
  EXPECT_EQ(cache.stats().expired_fields, 3000U);
}

TEST(ActiveExpiry, IsLeftTheFieldsOfAHugeHashUnlessACommandLooksAtThem) {
  for (const auto& [command, expired] :
       {std::pair{"UNLINK h", 256U}, {"TTL h", 256U}, {"SET h v", 256U}, {"HLEN h", 3000U}}) {
    TestEngine cache;
    cache.repeat(3000, "HSET h f# v; HPEXPIRE h 5 FIELDS 1 f#");
    cache.clock.advance(6ms);
    cache(command);
    EXPECT_EQ(cache.stats().expired_fields, expired) << command;
  }
}

}  // namespace
}  // namespace rdbkit::test
