#include <gmock/gmock.h>

#include <chrono>
#include <functional>
#include <optional>
#include <string>

#include "libcore/keyspace/keyspace.hpp"
#include "tests/libcore/keyspace/stalled_worker.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/test_engine.hpp"

namespace rdbkit::test {
namespace {

using namespace std::chrono_literals;
using testing::AllOf;
using testing::Each;
using testing::Ge;
using testing::HasSubstr;
using testing::Le;

void limit_to_percent(TestEngine& cache, std::uint64_t percent) {
  cache.engine.configure("maxmemory", std::to_string(cache.stats().used_memory * percent / 100));
}

/// Lowers the limit just enough for one key to go, and returns the record of its removal.
std::string evict_one(TestEngine& cache) {
  cache.records();
  cache.engine.configure("maxmemory", std::to_string(cache.stats().used_memory - 1));
  cache("PING");
  const Records removed = cache.records();
  EXPECT_EQ(removed.size(), 1U);
  return removed.at(0);
}

TEST(Eviction, StartsOnlyAboveTheLimitButBeforeAnyCommand) {
  TestEngine cache{"maxmemory-policy allkeys-random"};
  cache.repeat(100, "SET k# v");
  limit_to_percent(cache, 100);
  EXPECT_EQ(cache("DBSIZE"), "100");
  limit_to_percent(cache, 99);
  cache.engine.tick();
  EXPECT_EQ(cache.stats().keys, 100U);
  EXPECT_LT(cache.integer("DBSIZE"), 100);
}

TEST(Eviction, EveryEvictingPolicyReachesTheLimitAndVolatileOnesSpareKeysWithoutDeadline) {
  for (const EvictionPolicy policy : all_eviction_policies) {
    if (policy == EvictionPolicy::noeviction) continue;
    TestEngine cache{"maxmemory-policy " + std::string{name_of(policy)}};
    cache.repeat(200, "SET lasting# v; SET passing# v EX 99");
    const std::uint64_t full = cache.stats().used_memory;
    limit_to_percent(cache, 75);
    const bool spared = cache.engine.execute({"KEYS", "lasting*"}).elements.size() == 200;
    EXPECT_EQ(spared, is_volatile(policy)) << name_of(policy);
    EXPECT_THAT(cache.stats().used_memory, AllOf(Le(full * 75 / 100), Ge(full * 70 / 100)));
  }
}

TEST(Eviction, PoliciesBeyondTheEightAreRefusedByName) {
  for (const std::string policy : {"volatile-lrm", "allkeys-fifo"}) {
    EXPECT_THAT([&] { TestEngine{"maxmemory-policy " + policy}; },
                fails_with(ErrorKind::usage, policy));
  }
}

TEST(Eviction, WithNothingToEvictRefusesOnlyCommandsThatGrow) {
  for (const std::string policy : {"noeviction", "volatile-lru", "volatile-random"}) {
    TestEngine cache{"maxmemory-policy " + policy};
    cache.repeat(100, "SET k# v");
    limit_to_percent(cache, 50);
    EXPECT_THAT(cache("SET new v"), HasSubstr("OOM"));
    EXPECT_THAT(cache("MULTI; RPUSH l v; EXEC"), HasSubstr("EXECABORT"));
    EXPECT_EQ(cache("GET k1"), R"("v")");
    EXPECT_EQ(cache("DEL k1"), "1");
    EXPECT_EQ(cache("EXPIRE k2 9"), "1");
  }
}

TEST(Eviction, SamplesEveryDatabaseForTheLongestIdle) {
  TestEngine cache{"maxmemory-policy allkeys-lru"};
  cache("SET a v; SET b v; SELECT 7; SET c v; SET d v");
  cache.clock.advance(5s);
  cache("GET c; SELECT 0; GET a; GET b");
  EXPECT_EQ(evict_one(cache), "7: DEL d");
}

TEST(Eviction, ByFrequencyTakesTheLeastUsedAndByTtlTheEarliestDeadline) {
  TestEngine lfu{"maxmemory-policy allkeys-lfu"};
  lfu("SET a v; SET b v; SET c v; GET a; GET c");
  EXPECT_EQ(evict_one(lfu), "DEL b");

  TestEngine ttl{"maxmemory-policy volatile-ttl"};
  ttl("SET a v EX 30; SET b v EX 10; SET c v EX 20");
  EXPECT_EQ(evict_one(ttl), "DEL b");
}

TEST(Eviction, AtRandomTakesTheDatabasesInTurn) {
  TestEngine cache{"maxmemory-policy allkeys-random"};
  cache.repeat(3, "SELECT #; SET k v");
  EXPECT_EQ(evict_one(cache), "DEL k");
  cache.engine.configure("maxmemory", "0");
  cache("SELECT 0; SET k v");
  EXPECT_EQ(evict_one(cache), "1: DEL k");
  EXPECT_EQ(evict_one(cache), "2: DEL k");
}

TEST(EvictionPool, KeepsTheSixteenBestInOrder) {
  Database database{0, 0};
  EvictionPool pool;
  for (std::uint64_t i = 0; i < 80; ++i) {
    const std::uint64_t score = i * 7 % 40;
    pool.offer(score, database, std::to_string(score));
  }
  for (int score = 39; score >= 24; --score)
    EXPECT_EQ(pool.take_best()->key, std::to_string(score));
  EXPECT_EQ(pool.take_best(), nullptr);
}

TEST(EvictionPool, OutlivesTheRoundWithStaleScoresAndSkipsKeysThatAreGone) {
  TestEngine cache{"maxmemory-policy allkeys-lru"};
  for (const std::string key : {"a", "b", "c", "d"}) {
    cache("SET " + key + " v");
    cache.clock.advance(10s);
  }
  EXPECT_EQ(evict_one(cache), "DEL a");
  cache("DEL b; GET c");
  EXPECT_EQ(evict_one(cache), "DEL c");
}

/// Of the survivors, the share that exact LRU would have kept too.
double agreement_with_exact_lru(int samples, std::uint64_t percent_kept) {
  constexpr int keys = 6000;
  TestEngine cache{"maxmemory-policy allkeys-lru\nmaxmemory-samples " + std::to_string(samples)};
  cache.engine.propagate_to(nullptr);
  for (int i = 0; i < keys; ++i) {
    cache.engine.execute({"SET", std::to_string(i), std::string(100, 'v')});
    cache.clock.advance(1s);
  }
  limit_to_percent(cache, percent_kept);
  const Reply survivors = cache.engine.execute({"KEYS", "*"});
  const int oldest_kept = keys - static_cast<int>(survivors.elements.size());
  double agreeing = 0;
  for (const Reply& key : survivors.elements) agreeing += std::stoi(key.text) >= oldest_kept;
  return agreeing / static_cast<double>(survivors.elements.size());
}

TEST(Eviction, ComesCloserToExactLruWithMoreSamples) {
  for (const std::uint64_t percent_kept : {70U, 55U}) {
    EXPECT_GE(agreement_with_exact_lru(5, percent_kept), 0.89);
    EXPECT_GE(agreement_with_exact_lru(10, percent_kept), 0.95);
  }
}

TEST(Frequency, StartsAtFiveAndSurvivesOverwriting) {
  TestEngine cache{"maxmemory-policy allkeys-lfu\nlfu-log-factor 1000000"};
  EXPECT_EQ(cache("SET a v; OBJECT FREQ a"), "5");
  EXPECT_EQ(cache("GET a; OBJECT FREQ a"), "6");
  EXPECT_EQ(cache("SET a " + std::string(50, 'w') + "; OBJECT FREQ a"), "6");
}

TEST(Frequency, GrowsWithTheLogarithmOfTheHitsUpTo255) {
  const auto mean_counter = [](int hits, int keys, std::uint32_t log_factor = 10) {
    const Settings settings{.maxmemory_policy = EvictionPolicy::allkeys_lfu,
                            .lfu_log_factor = log_factor};
    const AccessClock access{settings, 0};
    Random random{1};
    double sum = 0;
    for (int key = 0; key < keys; ++key) {
      std::uint32_t field = access.of_new_key();
      for (int i = 0; i < hits; ++i) field = access.after_access(field, random);
      sum += access.frequency(field);
    }
    return sum / keys;
  };
  EXPECT_THAT(mean_counter(100, 50), AllOf(Ge(9), Le(11)));
  EXPECT_THAT(mean_counter(1000, 50), AllOf(Ge(18), Le(25)));
  EXPECT_THAT(mean_counter(100'000, 3), AllOf(Ge(134), Le(165)));
  EXPECT_EQ(mean_counter(300, 1, 0), 255);
}

TEST(Frequency, DecaysByIdleMinutesBeforeAHitCounts) {
  TestEngine cache{"maxmemory-policy allkeys-lfu\nlfu-decay-time 2"};
  cache("SET a v");
  cache.clock.advance(5min);
  EXPECT_EQ(cache("OBJECT FREQ a"), "3");
  EXPECT_EQ(cache("GET a; OBJECT FREQ a"), "4");
  cache.clock.advance(1h);
  EXPECT_EQ(cache("OBJECT FREQ a"), "0");
  cache.engine.configure("lfu-decay-time", "0");
  EXPECT_EQ(cache("OBJECT FREQ a"), "4");
}

TEST(Eviction, CountsAndPropagatesEachVictim) {
  for (const bool lazy : {false, true}) {
    TestEngine cache{"maxmemory-policy allkeys-lru"};
    cache.engine.configure("lazyfree-lazy-eviction", lazy ? "yes" : "no");
    cache.repeat(100, "SET k# v");
    limit_to_percent(cache, 50);
    cache("PING");
    const Records removed = cache.records();
    EXPECT_THAT(removed, Each(testing::StartsWith(lazy ? "UNLINK k" : "DEL k")));
    EXPECT_EQ(removed.size(), cache.stats().evicted_keys);
    EXPECT_EQ(removed.size(), 100 - cache.stats().keys);
  }
}

class FortyBigSets : public testing::Test {
 protected:
  void SetUp() override {
    for (int i = 0; i < 40; ++i) cache.add_set("set" + std::to_string(i), 200);
    limit_to_percent(cache, 96);
  }
  BackgroundWorker& free_worker() { return keyspace_of(cache.engine).workers().free; }

  TestEngine cache{"maxmemory-policy allkeys-lru"};
};

TEST_F(FortyBigSets, EachDeletionIsCreditedWithWhatItFreed) { EXPECT_EQ(cache("DBSIZE"), "38"); }

TEST_F(FortyBigSets, LazyEvictionTakesThemAllIfItOutrunsTheFreeingThread) {
  cache.engine.configure("lazyfree-lazy-eviction", "yes");
  StalledWorker stalled{free_worker()};
  EXPECT_THAT(cache("SET a v"), HasSubstr("OOM"));
  EXPECT_EQ(cache.stats().evicted_keys, 40U);
  stalled.release();
  cache.engine.wait_for_background();
  EXPECT_EQ(cache("SET a v"), "OK");
}

TEST(Eviction, WhenLazyRereadsUsageAtEverySixteenthKey) {
  struct HookedClock final : Clock {
    UnixMs now() const override { return 0; }
    std::chrono::microseconds elapsed() const override {
      on_reading();
      return {};
    }
    std::function<void()> on_reading;
  } clock;
  Engine engine{Config::from_text("maxmemory-policy allkeys-lru\nlazyfree-lazy-eviction yes\n"
                                  "lazyfree-threshold 1\nset-max-listpack-entries 0"),
                {.clock = &clock}};
  for (int i = 0; i < 60; ++i)
    engine.execute({"SADD", std::to_string(i), std::string(9000, 'a'), "b"});
  engine.configure("maxmemory", std::to_string(engine.statistics().used_memory * 9 / 10));

  // The first 16 victims are freed just after the first check, so none of them earns credit.
  StalledWorker stalled{keyspace_of(engine).workers().free};
  std::optional<StalledWorker> stalled_again;
  clock.on_reading = [&] {
    if (engine.statistics().evicted_keys != 16) return;
    stalled.release();
    engine.wait_for_background();
    stalled_again.emplace(keyspace_of(engine).workers().free);
  };
  EXPECT_EQ(engine.execute({"DBSIZE"}).integer, 60 - 32);
}

TEST_F(FortyBigSets, OutOfCandidatesItWaitsForPendingFreesBeforeRefusing) {
  cache.engine.configure("maxmemory-policy", "volatile-lru");
  cache.engine.configure("maxmemory-eviction-tenacity", "100");
  cache.from_master("UNLINK set0 set1 set2");
  EXPECT_EQ(cache("SET a v"), "OK");
}

TEST(Eviction, YieldsAtTheEndOfItsTimeSliceAndResumesBetweenEvents) {
  TestEngine cache{"maxmemory-policy allkeys-lru"};
  cache.repeat(200, "SET k# v");
  limit_to_percent(cache, 10);
  cache.clock.charge_each_reading(300us);
  EXPECT_EQ(cache("SET new v"), "OK");
  EXPECT_EQ(cache.stats().evicted_keys, 32U);
  cache.engine.between_events();
  EXPECT_EQ(cache.stats().evicted_keys, 64U);
  cache.engine.tick();
  EXPECT_EQ(cache.stats().evicted_keys, 96U);
}

TEST(Eviction, IsLeftToTheMasterOnAReplica) {
  TestEngine replica{"maxmemory 1\nmaxmemory-policy allkeys-lru", Role::replica};
  replica.from_master("MSET a 1 b 2");
  EXPECT_EQ(replica("DBSIZE"), "2");
  replica.engine.configure("replica-ignore-maxmemory", "no");
  EXPECT_EQ(replica("DBSIZE"), "0");
}

}  // namespace
}  // namespace rdbkit::test
