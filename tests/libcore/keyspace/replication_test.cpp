#include <gmock/gmock.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <stdexcept>
#include <string>

#include "libcore/base/random.hpp"
#include "libcore/keyspace/keyspace.hpp"
#include "tests/support/test_engine.hpp"

namespace rdbkit::test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

TEST(Propagation, LeavesOutReadsFailuresAndWritesThatChangedNothing) {
  TestEngine cache;
  cache("SET a x; GET a; INCR a; SET a y NX; DEL b; PERSIST a; MULTI; GET a; EXEC");
  EXPECT_EQ(cache.records(), Records{"SET a x"});
}

TEST(Propagation, ShowsNothingOfAnExpiredKeyUntilItIsDeleted) {
  for (const bool lazy : {false, true}) {
    TestEngine cache{lazy ? "lazyfree-lazy-expire yes" : ""};
    cache.repeat(1, "SET a 1 PX 1");
    cache.clock.advance(1h);
    cache("DBSIZE; KEYS *");
    EXPECT_EQ(cache.records(), Records{});
    cache("GET a; GET a");
    EXPECT_EQ(cache.records(), Records{lazy ? "UNLINK a" : "DEL a"});
  }
}

TEST(Propagation, WrapsSeveralRecordsInATransactionAndLeavesOneBare) {
  TestEngine cache;
  cache.repeat(1, "SET a 1 PX 1");
  cache.clock.advance(2ms);
  cache("INCR a");
  EXPECT_EQ(cache.records(), (Records{"MULTI", "DEL a", "INCR a", "EXEC"}));
  cache("MULTI; INCR a; EXEC; MULTI; INCR a; SELECT 2; INCR a; EXEC");
  EXPECT_EQ(cache.records(), (Records{"INCR a", "MULTI", "INCR a", "2: INCR a", "2: EXEC"}));
}

TEST(Propagation, KeepsAClientsDelOrUnlinkAsTyped) {
  TestEngine cache{"lazyfree-lazy-user-del yes"};
  cache.add_set("big", 200);
  cache.repeat(1, "SET small 1");
  cache("del big gone; Unlink small; UNLINK small");
  EXPECT_EQ(cache.records(), (Records{"del big gone", "Unlink small"}));
}

TEST(Propagation, PassesOnASinksFailureAndDoesNotRepeatTheRecord) {
  struct FailsOnce final : PropagationSink {
    void record(std::uint32_t /*db*/, std::span<const std::string_view> /*words*/) override {
      if (records++ == 0) throw std::runtime_error{"disk full"};
    }
    void commit() override { ++commits; }
    int records = 0;
    int commits = 0;
  } sink;
  Engine engine;
  engine.propagate_to(&sink);
  EXPECT_THROW(engine.execute({"INCR", "a"}), std::runtime_error);
  EXPECT_EQ(engine.execute({"INCR", "a"}).integer, 2);
  EXPECT_EQ(sink.records, 2);
  EXPECT_EQ(sink.commits, 1);
}

class ReplicaWithExpiredKey : public testing::Test {
 protected:
  void SetUp() override {
    replica.from_master("SET a 1 PX 1");
    replica.clock.advance(2ms);
  }
  TestEngine replica{"", Role::replica};
};

TEST_F(ReplicaWithExpiredKey, HidesItFromClientsButCountsIt) {
  EXPECT_EQ(replica("GET a"), "nil");
  EXPECT_EQ(replica("EXISTS a"), "0");
  EXPECT_EQ(replica("TTL a"), "-2");
  EXPECT_EQ(replica("KEYS *"), "[]");
  EXPECT_EQ(replica("SCAN 0"), R"(["0", []])");
  EXPECT_EQ(replica("RANDOMKEY"), "nil");
  EXPECT_EQ(replica("DBSIZE"), "1");
}

TEST_F(ReplicaWithExpiredKey, WaitsForTheMastersDel) {
  replica.engine.tick();
  EXPECT_EQ(replica.from_master("INCR a"), "2");
  EXPECT_EQ(replica.from_master("DEL a"), "1");
  EXPECT_EQ(replica.stats().expired_keys, 0U);
}

TEST_F(ReplicaWithExpiredKey, ExpiresItOncePromoted) {
  replica.engine.set_role(Role::master);
  replica.engine.tick();
  EXPECT_EQ(replica.stats().expired_keys, 1U);
}

TEST_F(ReplicaWithExpiredKey, RefusesWritesFromClients) {
  EXPECT_THAT(replica("DEL a"), HasSubstr("READONLY"));
  EXPECT_THAT(replica("FUNCTION FLUSH"), HasSubstr("READONLY"));
}

TEST(Replica, HidesAndKeepsExpiredFields) {
  TestEngine replica{"", Role::replica};
  replica.from_master("HSET h a 1 b 2; HPEXPIRE h 1 FIELDS 1 a");
  replica.clock.advance(2ms);
  replica.engine.tick();
  EXPECT_EQ(replica("HGET h a"), "nil");
  EXPECT_EQ(replica.from_master("HDEL h a"), "1");
}

/// Every stored key, expired or not, with its deadline and content.
Records stored_keys(Engine& engine) {
  Records lines;
  for (const auto& [db, database] : keyspace_of(engine).dataset().databases) {
    std::size_t bytes = database.keys().allocated_bytes() +
                        database.keys_with_deadline().allocated_bytes() +
                        database.keys_with_field_deadlines().allocated_bytes();
    const auto ask = [&, id = db](std::vector<std::string_view> words) {
      Reply reply = engine.apply(id, words);
      if (words[0] != "LRANGE") std::ranges::sort(reply.elements, {}, &Reply::text);
      return reply.to_string();
    };
    database.keys().for_each([&, id = db](const Entry& entry) {
      const std::string_view key = entry.key();
      bytes += entry.allocated_bytes();
      const ValueType type = entry.type();
      lines.push_back(std::to_string(id) + std::string{key} + ask({"PEXPIRETIME", key}) +
                      (type == ValueType::string ? ask({"GET", key})
                       : type == ValueType::list ? ask({"LRANGE", key, "0", "-1"})
                       : type == ValueType::set  ? ask({"SMEMBERS", key})
                                                 : ask({"HGETALL", key})));
    });
    EXPECT_EQ(database.allocated_bytes(), bytes) << "the running count has drifted";
  }
  std::ranges::sort(lines);
  return lines;
}

/// '@' is a key and '#' a small number.
std::string random_write(Random& random) {
  static constexpr std::array templates{"SET s@ # PX #",
                                        "SET s@ # NX",
                                        "INCR s@",
                                        "APPEND s@ #",
                                        "INCRBYFLOAT s@ 0.#",
                                        "GETEX s@ PX #",
                                        "GETDEL s@",
                                        "MSETEX 2 s@ # s@ # PX #",
                                        "INCREX s@ PX # ENX",
                                        "SADD t@ a# b# c#",
                                        "SPOP t@",
                                        "SUNIONSTORE t@ t@ t@",
                                        "SMOVE t@ t@ a#",
                                        "PEXPIRE t@ #",
                                        "RPUSH l@ # #",
                                        "LMOVE l@ l@ LEFT RIGHT",
                                        "PEXPIRE l@ #",
                                        "PERSIST l@",
                                        "RENAME l@ l@",
                                        "HSET h@ a # b #",
                                        "HPEXPIRE h@ # FIELDS 1 a",
                                        "HINCRBY h@ a 1",
                                        "HSETEX h@ PX # FIELDS 1 b #",
                                        "COPY h@ h@ REPLACE",
                                        "MOVE h@ 1",
                                        "UNLINK t@ l@",
                                        "SELECT 0",
                                        "SWAPDB 0 1",
                                        "MULTI; INCR s@; SELECT 1; SADD t@ #; EXEC"};
  std::string command;
  for (const char c : std::string_view{templates[random.below(templates.size())]}) {
    command += c == '@'   ? std::to_string(random.below(8))
               : c == '#' ? std::to_string(random.below(200))
                          : std::string{c};
  }
  return command;
}

TEST(Replica, ConvergesOnItsMasterThroughExpiryAndEviction) {
  struct Link final : PropagationSink {
    void record(std::uint32_t db, std::span<const std::string_view> words) override {
      EXPECT_FALSE(replica.engine.apply(db, words).is_error()) << words[0];
    }
    TestEngine replica{"", Role::replica};
  } link;
  link.replica.clock.advance(24h);
  TestEngine master{"maxmemory 3000\nmaxmemory-policy allkeys-lru\nset-max-listpack-entries 4"};
  master.engine.propagate_to(&link);

  Random random{7};
  for (int round = 0; round < 60; ++round) {
    for (int i = 0; i < 100; ++i) {
      master(random_write(random));
      master.clock.advance(1ms);
    }
    master.engine.tick();
    ASSERT_EQ(stored_keys(link.replica.engine), stored_keys(master.engine));
  }
  EXPECT_GT(master.stats().expired_keys, 100U);
  EXPECT_GT(master.stats().expired_fields, 20U);
  EXPECT_GT(master.stats().evicted_keys, 100U);
}

TEST(Replica, ObeysItsMasterPastItsOwnLimitOnStrings) {
  TestEngine replica{"proto-max-bulk-len 1mb", Role::replica};
  replica.from_master("SETRANGE text 2000000 x; SETBIT bits 16000000 1");
  EXPECT_EQ(replica("MULTI; STRLEN text; STRLEN bits; EXEC"), "[2000001, 2000001]");
}

}  // namespace
}  // namespace rdbkit::test
