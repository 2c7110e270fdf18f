#include <gmock/gmock.h>

#include <atomic>
#include <chrono>
#include <set>
#include <stdexcept>
#include <string>
#include <thread>

#include "libcore/keyspace/keyspace.hpp"
#include "tests/libcore/keyspace/stalled_worker.hpp"
#include "tests/support/test_engine.hpp"

namespace rdbkit::test {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view sets_are_tables = "set-max-listpack-entries 0\n";

TEST(Unlink, DetachesTheKeyAtOnceAndCountsTheValueUntilItIsFreed) {
  TestEngine cache;
  cache.add_set("big", 500);
  const std::uint64_t full = cache.stats().used_memory;
  StalledWorker stalled{keyspace_of(cache.engine).workers().free};
  EXPECT_EQ(cache("UNLINK big gone"), "1");
  EXPECT_EQ(cache("EXISTS big"), "0");
  EXPECT_EQ(cache.stats().lazyfree_pending_objects, 1U);
  EXPECT_EQ(cache.stats().lazyfreed_objects, 0U);
  EXPECT_EQ(cache.stats().used_memory, full - 16) << "only the entry has gone";

  stalled.release();
  EXPECT_EQ(cache.lazily_freed(), 1U);
  EXPECT_EQ(cache.stats().lazyfree_pending_objects, 0U);
  EXPECT_EQ(cache.stats().used_memory, sizeof(Bucket));
}

TEST(Del, FreesBeforeItReturns) {
  TestEngine cache;
  cache.add_set("big", 500);
  EXPECT_EQ(cache("DEL big"), "1");
  EXPECT_EQ(cache.stats().used_memory, sizeof(Bucket));
  EXPECT_EQ(cache.lazily_freed(), 0U);
}

TEST(Unlink, DefersOnlyAnEffortStrictlyAbove64) {
  TestEngine cache{sets_are_tables};
  cache.add_set("a", 64);
  cache("UNLINK a");
  EXPECT_EQ(cache.lazily_freed(), 0U);
  cache.add_set("a", 65);
  cache("UNLINK a");
  EXPECT_EQ(cache.lazily_freed(), 1U);
}

TEST(Unlink, JudgesAllocationsRatherThanElementsOrBytes) {
  const auto defers = [](int count, std::string_view pattern) {
    TestEngine cache{"list-max-listpack-size 4"};
    cache.repeat(count, pattern);
    cache("UNLINK k");
    return cache.lazily_freed() == 1;
  };
  EXPECT_FALSE(defers(1, "SETRANGE k 1000000 x"));
  EXPECT_FALSE(defers(512, "HSET k # v"));
  EXPECT_TRUE(defers(513, "HSET k # v"));
  EXPECT_FALSE(defers(128, "ZADD k 1 #"));
  EXPECT_TRUE(defers(129, "ZADD k 1 #"));
  EXPECT_FALSE(defers(64 * 4, "RPUSH k #"));
  EXPECT_TRUE(defers(64 * 4 + 1, "RPUSH k #"));
}

TEST(Values, HaveOneOwnerSoACopyOutlivesItsUnlinkedSource) {
  TestEngine cache;
  cache.add_set("a", 200);
  cache("COPY a b; UNLINK a");
  EXPECT_EQ(cache.lazily_freed(), 1U);
  EXPECT_EQ(cache("SISMEMBER b m199"), "1");
}

TEST(Values, SmallIntegersAreNotShared) {
  TestEngine cache;
  cache("MSET a 7 b 7");
  cache.clock.advance(9s);
  EXPECT_EQ(cache("GET a; OBJECT IDLETIME b"), "9");
  EXPECT_EQ(cache("OBJECT REFCOUNT a"), "1");
}

struct SwitchedRemoval {
  std::string setting;
  std::string commands;
};

const std::vector<SwitchedRemoval> switched_removals{
    {"lazyfree-lazy-expire", "PEXPIRE big 1"},
    {"lazyfree-lazy-server-del", "SET big v"},
    {"lazyfree-lazy-server-del", "SET a v; RENAME a big"},
    {"lazyfree-lazy-server-del", "SADD a v; SUNIONSTORE big a"},
    {"lazyfree-lazy-user-del", "DEL big"},
    {"lazyfree-lazy-user-flush", "FLUSHDB"},
    {"lazyfree-lazy-user-flush", "FLUSHALL"},
    {"lazyfree-lazy-eviction", ""},
};

bool removes_lazily(TestEngine& cache, const SwitchedRemoval& removal) {
  cache.add_set("big", 200);
  cache(removal.commands);
  if (removal.commands.empty()) {
    cache.engine.configure("maxmemory-policy", "allkeys-random");
    cache.engine.configure("maxmemory", "1000");
  }
  cache.clock.advance(2ms);
  EXPECT_NE(cache("SCARD big"), "200");
  return cache.lazily_freed() == 1;
}

TEST(LazyFreeSwitches, EachGovernsItsOwnKindOfRemovalOnly) {
  for (const SwitchedRemoval& switched_on : switched_removals) {
    for (const SwitchedRemoval& removal : switched_removals) {
      TestEngine cache{switched_on.setting + " yes"};
      EXPECT_EQ(removes_lazily(cache, removal), removal.setting == switched_on.setting)
          << switched_on.setting << ", " << removal.commands;
    }
  }
}

TEST(LazyFreeSwitches, AreOffForRedisAndOnForValkey) {
  for (const SwitchedRemoval& removal : switched_removals) {
    TestEngine redis;
    TestEngine valkey{"", Role::master, "valkey-9.1"};
    EXPECT_FALSE(removes_lazily(redis, removal));
    EXPECT_TRUE(removes_lazily(valkey, removal)) << removal.setting;
  }
}

TEST(Flush, AsyncQueuesWholeDatabasesWithNoThresholdAndCountsTheirKeys) {
  TestEngine cache{"lazyfree-lazy-user-flush yes"};
  cache("MSET a 1 b 2; FLUSHDB SYNC");
  EXPECT_EQ(cache.lazily_freed(), 0U);

  StalledWorker stalled{keyspace_of(cache.engine).workers().free};
  cache("MSET a 1 b 2; SELECT 1; SET c 3 EX 9; FLUSHALL ASYNC");
  EXPECT_EQ(cache("SET c 4; TTL c"), "-1");
  EXPECT_EQ(cache.stats().lazyfree_pending_objects, 3U);
  stalled.release();
  EXPECT_EQ(cache.lazily_freed(), 3U);
}

TEST(Workers, ASlowFsyncOrCloseNeverDelaysAFree) {
  TestEngine cache;
  BackgroundWorkers& workers = keyspace_of(cache.engine).workers();
  const StalledWorker fsync{workers.fsync};
  const StalledWorker close{workers.close};
  cache.add_set("big", 200);
  cache("UNLINK big");
  workers.free.wait_until_idle();
  EXPECT_EQ(cache.stats().lazyfreed_objects, 1U);
}

TEST(Workers, RunJobsInOrderOnOneThreadAndFinishThemAtShutdown) {
  std::string order;
  std::set<std::thread::id> threads{std::this_thread::get_id()};
  {
    BackgroundWorker worker;
    const StalledWorker stalled{worker};
    for (const char job : std::string_view{"abcdef"}) {
      worker.submit([&, job] {
        order += job;
        threads.insert(std::this_thread::get_id());
      });
    }
  }
  EXPECT_EQ(order, "abcdef");
  EXPECT_EQ(threads.size(), 2U);
}

TEST(Workers, KeepAJobsFailureForTheirOwnerAndGoOn) {
  BackgroundWorker worker;
  std::atomic<bool> ran = false;
  worker.submit([] { throw std::runtime_error{"fsync failed"}; });
  worker.submit([&] { ran = true; });
  worker.wait_until_idle();
  EXPECT_TRUE(ran);
  EXPECT_THROW(worker.rethrow_failure(), std::runtime_error);
  EXPECT_NO_THROW(worker.rethrow_failure());
}

TEST(Workers, EnginesOnTwoThreadsServeAndShutDownWhileTheyFree) {
  const auto serve = [] {
    TestEngine cache{"lazyfree-threshold 2\nset-max-listpack-entries 0"};
    cache.repeat(
        300, "SADD a# x y z; COPY a# b#; UNLINK a#; SELECT 1; SET c# v; FLUSHDB ASYNC; SELECT 0");
    const Statistics seen = cache.stats();
    EXPECT_GE(seen.lazyfree_pending_objects + seen.lazyfreed_objects, 600U);
    EXPECT_EQ(cache("SCARD b299"), "3");
    cache("FLUSHALL ASYNC");
  };
  const std::jthread other{serve};
  serve();
}

}  // namespace
}  // namespace rdbkit::test
