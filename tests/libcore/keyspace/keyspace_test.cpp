#include <gmock/gmock.h>

#include <chrono>
#include <string>

#include "tests/support/errors.hpp"
#include "tests/support/test_engine.hpp"

namespace rdbkit::test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

TEST(Databases, AreSixteenAndIndependent) {
  TestEngine cache;
  EXPECT_EQ(cache("SET a zero; SELECT 15; GET a"), "nil");
  EXPECT_EQ(cache("SELECT 16"), "(error) ERR DB index is out of range");
  EXPECT_EQ(cache("SELECT -1"), "(error) ERR DB index is out of range");
  Client other = cache.engine.connect();
  EXPECT_EQ(cache.on(other, "GET a"), R"("zero")");
  EXPECT_EQ(TestEngine{"databases 17"}("SELECT 16"), "OK");
}

TEST(Databases, FlushdbEmptiesOneAndFlushallEvery) {
  TestEngine cache;
  cache("SET a 1; SELECT 1; SET a 1; SELECT 2; SET a 1; FLUSHDB");
  EXPECT_EQ(cache.stats().keys, 2U);
  cache("FLUSHALL");
  EXPECT_EQ(cache.stats().keys, 0U);
  EXPECT_EQ(cache.stats().used_memory, 0U);
}

TEST(Databases, SwappingIsSeenByClientsThatHaveThemSelected) {
  TestEngine cache;
  Client other = cache.engine.connect();
  cache.on(other, "SELECT 1");
  cache("SET a 1 EX 9; SWAPDB 0 1");
  EXPECT_EQ(cache.on(other, "TTL a"), "9");
  EXPECT_EQ(cache("DBSIZE"), "0");
}

TEST(Keys, AreBinarySafeAndOfAnyLength) {
  TestEngine cache;
  for (const std::size_t size : {0U, 1U, 255U, 256U, 1024U, 1025U, 70'000U}) {
    const std::string bytes(size, '\0');
    cache.engine.execute({"SET", bytes, bytes});
    cache.engine.execute({"PEXPIREAT", bytes, "9000000000000000000"});
    EXPECT_EQ(cache.engine.execute({"GET", bytes}).text, bytes);
    EXPECT_EQ(cache.engine.execute({"PEXPIRETIME", bytes}).integer, 9'000'000'000'000'000'000);
  }
  EXPECT_EQ(cache("DBSIZE"), "7");
}

TEST(Keys, LeaveTheDeadlineIndexWhenDeleted) {
  TestEngine cache;
  cache("SET a 1 EX 5; SET b 1 EX 5; SET c 1; DEL a");
  EXPECT_EQ(cache.stats().keys, 2U);
  EXPECT_EQ(cache.stats().keys_with_deadline, 1U);
}

TEST(Keys, DbsizeCountsAndKeysHidesAnExpiredOneWithoutDeletingIt) {
  TestEngine cache;
  cache("SET dead 1 PX 1; SET live 1");
  cache.clock.advance(2ms);
  EXPECT_EQ(cache("KEYS *"), R"(["live"])");
  EXPECT_EQ(cache("DBSIZE"), "2");
}

TEST(Keys, ExistsScanAndRandomkeyDeleteTheExpiredOnesTheyMeet) {
  for (const auto& [command, reply] :
       {std::pair{"EXISTS dead", "0"}, {"SCAN 0", R"(["0", []])"}, {"RANDOMKEY", "nil"}}) {
    TestEngine cache;
    cache("SET dead 1 PX 1");
    cache.clock.advance(2ms);
    EXPECT_EQ(cache(command), reply);
    EXPECT_EQ(cache("DBSIZE"), "0") << command;
  }
}

TEST(Keys, ExistsCountsARepeatedNameEachTime) {
  EXPECT_EQ(TestEngine{}("SET a 1; EXISTS a a b a"), "3");
}

TEST(Keys, RenameReplacesTheTargetAndCarriesTheDeadline) {
  TestEngine cache;
  cache("RPUSH a x; EXPIRE a 7; SET b old EX 99; RENAME a b");
  EXPECT_EQ(cache("LRANGE b 0 -1"), R"(["x"])");
  EXPECT_EQ(cache("RENAME b b; TTL b"), "7");
  EXPECT_EQ(cache("RENAME a b"), "(error) ERR no such key");
  EXPECT_EQ(cache.stats().keys_with_deadline, 1U);
}

TEST(Counters, HitsAndMissesMoveOnlyForReads) {
  TestEngine cache;
  cache("SET a 1; INCR a; SADD s x; EXPIRE a 9; RENAME s t; DEL t gone; MEMORY USAGE a");
  EXPECT_EQ(cache.stats().keyspace_hits + cache.stats().keyspace_misses, 0U);
  cache("GET a; EXISTS a b; TTL a; TYPE a; TOUCH a; OBJECT ENCODING a; GETSET a 2");
  EXPECT_EQ(cache.stats().keyspace_hits, 7U);
  cache("PEXPIRE a 1");
  cache.clock.advance(2ms);
  cache("GET a");
  EXPECT_EQ(cache.stats().keyspace_misses, 2U);
}

TEST(Counters, DirtyCountsChangesRatherThanKeys) {
  TestEngine cache;
  const auto changes = [&](std::string_view command) {
    const std::uint64_t before = cache.stats().changes_since_last_save;
    cache(command);
    return cache.stats().changes_since_last_save - before;
  };
  EXPECT_EQ(changes("SADD s a b c"), 3U);
  EXPECT_EQ(changes("RPUSH l a b c"), 3U);
  EXPECT_EQ(changes("HSET h a 1 b 2"), 2U);
  EXPECT_EQ(changes("DEL s l gone"), 2U);
  EXPECT_EQ(changes("MSET x 1 y 2; UNLINK x y gone"), 4U);
  EXPECT_EQ(changes("SET a 1; RENAME a b; EXPIRE b 9; PERSIST b"), 4U);
  EXPECT_EQ(changes("PERSIST b; DEL gone; SET b 2 NX"), 0U);
  cache("SET c 1 PX 1");
  cache.clock.advance(2ms);
  EXPECT_EQ(changes("GET c"), 0U);
  EXPECT_EQ(changes("FLUSHDB"), 2U);
}

TEST(IdleTime, CountsSecondsAndWrapsAfter194Days) {
  TestEngine cache;
  cache("SET a 1");
  cache.clock.advance(194 * 24h);
  EXPECT_EQ(cache.integer("OBJECT IDLETIME a"), 194 * 86'400);
  cache.clock.advance(24h);
  EXPECT_EQ(cache.integer("OBJECT IDLETIME a"), 195 * 86'400 - (1 << 24));
}

TEST(IdleTime, IsRefreshedByUsingAKeyButNotByLookingAtIt) {
  TestEngine cache;
  cache("SET a 1");
  for (const char* use : {"GET a", "APPEND a x", "SET a 2", "TOUCH a", "DUMP a", "PERSIST a"}) {
    cache.clock.advance(5s);
    cache("EXISTS a; TYPE a; TTL a; OBJECT ENCODING a; MEMORY USAGE a; SCAN 0");
    EXPECT_EQ(cache("OBJECT IDLETIME a"), "5");
    cache(use);
    EXPECT_EQ(cache("OBJECT IDLETIME a"), "0") << use;
  }
}

TEST(IdleTime, AndFrequencyAreEachAnErrorUnderTheOthersPolicy) {
  EXPECT_THAT(TestEngine{}("SET a 1; OBJECT FREQ a"), HasSubstr("policy is not selected"));
  EXPECT_THAT(TestEngine{"maxmemory-policy allkeys-lfu"}("SET a 1; OBJECT IDLETIME a"),
              HasSubstr("idle time not tracked"));
}

bool aborts_transaction(std::string_view before_watch, std::string_view by_another_client) {
  TestEngine cache;
  Client other = cache.engine.connect();
  cache(before_watch);
  cache("WATCH a");
  cache.on(other, by_another_client);
  return cache("MULTI; PING; EXEC") == "nil";
}

TEST(Watch, AbortsAfterAnyWriteToTheKey) {
  for (const char* write :
       {"SET a 1", "EXPIRE a 9", "DEL a", "UNLINK a", "FLUSHDB", "FLUSHALL ASYNC", "RENAME a b",
        "MOVE a 1", "SWAPDB 0 1", "SELECT 1; SET a 2; COPY a a DB 0 REPLACE"}) {
    EXPECT_TRUE(aborts_transaction("SET a 1", write)) << write;
  }
  EXPECT_EQ(TestEngine{}("WATCH a; SET a 1; MULTI; EXEC"), "nil");
}

TEST(Watch, IgnoresDeletingAnAbsentKeyAndOtherDatabases) {
  for (const char* write : {"DEL a", "FLUSHALL", "SELECT 1; SET a 1", "SWAPDB 0 1"}) {
    EXPECT_FALSE(aborts_transaction("SET b 1", write)) << write;
  }
}

TEST(Watch, AbortsWhenTheDeadlinePassesEvenBeforeTheKeyIsDeleted) {
  TestEngine cache;
  cache("SET a 1 PX 5; WATCH a");
  cache.clock.advance(6ms);
  EXPECT_EQ(cache("MULTI; EXEC"), "nil");
  EXPECT_EQ(cache("DBSIZE"), "1");
}

TEST(Watch, OfAKeyThatHasAlreadyExpiredSurvivesItsDeletion) {
  TestEngine cache;
  cache("SET a 1 PX 5");
  cache.clock.advance(6ms);
  EXPECT_EQ(cache("WATCH a; MULTI; EXEC"), "[]");
  EXPECT_EQ(cache("WATCH a; GET a; MULTI; EXEC"), "[]");
}

TEST(Watch, EndsWithItsClient) {
  TestEngine cache;
  {
    Client other = cache.engine.connect();
    cache.on(other, "WATCH a a b");
  }
  EXPECT_EQ(cache("WATCH a; UNWATCH; SET a 1; MULTI; GET a; EXEC"), R"(["1"])");
}

TEST(Transactions, RunPastAFailingCommandButNotAfterARefusedOne) {
  TestEngine cache;
  EXPECT_EQ(cache("MULTI; SET a x; INCR a; GET a; EXEC"),
            R"([OK, (error) ERR value is not an integer or out of range, "x"])");
  EXPECT_THAT(cache("MULTI; SET a y; GET; EXEC"), HasSubstr("EXECABORT"));
  EXPECT_EQ(cache("MULTI; SET a z; DISCARD; GET a"), R"("x")");
}

TEST(Engine, AnswersAnEmptyOrUnknownCommandWithAnError) {
  Engine engine;
  EXPECT_TRUE(engine.execute({}).is_error());
  EXPECT_EQ(engine.execute({"no\r\nsuch"}).to_resp(), "-ERR unknown command 'no  such'\r\n");
}

TEST(Engine, KeepsItsSettingsWhenANewOneIsRefused) {
  TestEngine cache{"maxmemory-policy allkeys-lfu"};
  EXPECT_THAT([&] { cache.engine.configure("maxmemory-policy", "allkeys-lrm"); },
              fails_with(ErrorKind::usage, "allkeys-lrm"));
  cache.engine.configure("hz", "20");
  EXPECT_EQ(cache("SET a 1; OBJECT FREQ a"), "5");
}

TEST(Memory, IsCountedInTheAllocatorsSizeClasses) {
  TestEngine cache;
  const auto usage = [&](std::size_t length) {
    return cache.integer("DEL k; SET k " + std::string(length, 'x') + "; MEMORY USAGE k");
  };
  EXPECT_EQ(usage(9), 16);
  EXPECT_EQ(usage(10), 32);
  EXPECT_EQ(usage(122), 160);
  EXPECT_EQ(usage(1'000'000), 16 + 32 + 1'048'576);
}

TEST(Memory, ReportsTheProcessBesideTheEngine) {
  TestEngine cache;
  EXPECT_EQ(cache.engine.memory().fragmentation_ratio(), 0);
  cache("SETRANGE a 4000000 x");
  const MemoryReport report = cache.engine.memory();
  EXPECT_GT(report.used_memory, 4'000'000U);
  EXPECT_GT(report.fragmentation_ratio(), 1);
}

TEST(Memory, HolesLeftByDeletionsAreNotCounted) {
  TestEngine cache;
  cache.repeat(2000, "SET a# " + std::string(200, 'x') + "; SET b# " + std::string(200, 'x'));
  const std::uint64_t full = cache.stats().used_memory;
  cache.repeat(2000, "DEL a#");
  EXPECT_NEAR(static_cast<double>(cache.stats().used_memory) / static_cast<double>(full), 0.5,
              0.03);
}

}  // namespace
}  // namespace rdbkit::test
