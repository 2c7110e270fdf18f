#include <gmock/gmock.h>

#include <chrono>
#include <string>

#include "libcore/keyspace/keyspace.hpp"
#include "libcore/values/string_value.hpp"
#include "rdb/store/keyspace_loader.hpp"
#include "rdb/store/keyspace_source.hpp"
#include "rdbkit/aof.hpp"
#include "rdbkit/rdb.hpp"
#include "tests/support/dump_bytes.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/faulty_disk.hpp"
#include "tests/support/scratch_folder.hpp"
#include "tests/support/test_engine.hpp"

namespace rdbkit::test {
namespace {

using namespace std::chrono_literals;
using namespace dump_bytes;
using testing::HasSubstr;

std::string string_key(std::string_view name) { return key(0, name, text("v")); }

class Store : public testing::Test {
 protected:
  rdb::Totals save(TestEngine& cache) { return rdb::save(cache.engine, path); }
  rdb::Totals load(TestEngine& cache) { return rdb::load(cache.engine, path); }
  rdb::Totals load_bytes(TestEngine& cache, std::string_view bytes) {
    return rdb::load(cache.engine, folder.write("crafted.rdb", bytes));
  }
  static void add_live_and_expired(TestEngine& cache) {
    cache.from_master("SET live v; SET dead v PXAT 5; HSET h a 1 b 2; HPEXPIREAT h 5 FIELDS 1 a");
  }

  ScratchFolder folder;
  std::filesystem::path path = folder / "dump.rdb";
};

TEST_F(Store, AMasterSavesOnlyWhatIsLiveAndKeepsItsOwnKeys) {
  TestEngine master;
  add_live_and_expired(master);
  const rdb::Totals saved = save(master);
  EXPECT_EQ(std::tuple(saved.keys, saved.expired, saved.expired_fields), std::tuple(2, 1, 1));
  EXPECT_EQ(master.stats().keys, 3U);
  EXPECT_EQ(master.stats().changes_since_last_save, 0U);

  TestEngine replica{"", Role::replica};
  EXPECT_EQ(load(replica).keys, 2U);
  EXPECT_EQ(replica.from_master("HLEN h"), "1");
}

TEST_F(Store, AReplicaSavesAndLoadsExpiredKeysWhichAMasterDropsOnLoading) {
  TestEngine replica{"", Role::replica};
  add_live_and_expired(replica);
  EXPECT_EQ(save(replica).keys, 3U);
  EXPECT_EQ(load(replica).keys, 3U);

  TestEngine master;
  const rdb::Totals loaded = load(master);
  EXPECT_EQ(std::tuple(loaded.keys, loaded.expired, loaded.expired_fields), std::tuple(2, 1, 1));
  EXPECT_EQ(master.stats().expired_keys, 0U);
  EXPECT_EQ(master.records(), Records{});
}

TEST_F(Store, ALogsBaseKeepsExpiredKeysForTheRecordsAfterIt) {
  TestEngine cache;
  cache("SET a v PX 5");
  {
    const aof::Log log{cache.engine, folder / "log"};
    cache("PERSIST a");
  }
  TestEngine later;
  later.clock.advance(1h);
  aof::load(later.engine, folder / "log");
  EXPECT_EQ(later("GET a"), R"("v")");
}

TEST_F(Store, ARewrittenLogHoldsExpiredKeysOnlyOnAReplica) {
  for (const std::string preamble : {"yes", "no"}) {
    for (const Role role : {Role::master, Role::replica}) {
      const ScratchFolder own;
      TestEngine cache{"aof-use-rdb-preamble " + preamble, role};
      add_live_and_expired(cache);
      aof::Log{cache.engine, own / "log"}.rewrite();
      TestEngine replica{"", Role::replica};
      EXPECT_EQ(aof::load(replica.engine, own / "log").keys, role == Role::master ? 2U : 3U);
    }
  }
}

TEST_F(Store, LoadingReplacesAllDataAndAbortsWatchers) {
  TestEngine cache;
  cache("SET old v; SELECT 3; SET old v; WATCH old");
  load_bytes(cache, dump(string_key("new")));
  EXPECT_EQ(cache.stats().keys, 1U);
  EXPECT_EQ(cache("MULTI; EXEC"), "nil");
}

TEST_F(Store, AReplicasOldDataGoesToTheBackgroundUnderItsSwitch) {
  for (const bool lazy : {false, true}) {
    TestEngine replica{lazy ? "slave-lazy-flush yes" : "", Role::replica};
    replica.from_master("MSET a 1 b 2");
    load_bytes(replica, dump(""));
    EXPECT_EQ(replica.lazily_freed(), lazy ? 2U : 0U);
  }
}

TEST_F(Store, AFailedLoadLeavesTheEngineAsItWas) {
  TestEngine cache;
  cache("SET old v EX 9; WATCH old");
  const std::uint64_t used = cache.stats().used_memory;
  const std::string whole = dump(string_key("a") + key(2, "s", length(2) + text("x") + text("y")));
  for (std::size_t size = 0; size < whole.size(); ++size) {
    EXPECT_THROW(load_bytes(cache, whole.substr(0, size)), Error) << size;
  }
  EXPECT_THAT([&] { load(cache); }, fails_with(ErrorKind::system, "dump.rdb"));
  EXPECT_EQ(cache("MULTI; KEYS *; TTL old; EXEC"), R"([["old"], 9])");
  EXPECT_EQ(cache.stats().used_memory, used);
}

TEST_F(Store, ARepeatedKeyIsAnErrorThatNamesItAndItsOffset) {
  for (const int keys_after : {0, 40}) {
    std::string records = string_key("twin") + string_key("twin");
    for (int i = 0; i < keys_after; ++i) records += string_key("k" + std::to_string(i));
    TestEngine cache;
    EXPECT_THAT([&] { load_bytes(cache, dump(records)); },
                testing::Throws<Error>(testing::AllOf(
                    testing::Property(&Error::key, "twin"), testing::Property(&Error::offset, 17),
                    testing::Property(&Error::file, HasSubstr("crafted.rdb")))));
  }
}

TEST_F(Store, ADatabaseBeyondTheCountIsRefused) {
  const std::string bytes = dump("\xFE" + length(16) + string_key("a"));
  TestEngine cache;
  EXPECT_THAT([&] { load_bytes(cache, bytes); }, fails_with(ErrorKind::unsupported, "databases"));
  cache.engine.configure("databases", "17");
  EXPECT_EQ(load_bytes(cache, bytes).keys, 1U);
}

TEST_F(Store, AnAbsurdSizeHintCostsNothing) {
  TestEngine cache;
  const std::string hint = "\xFB" + length(1ULL << 60) + length(1ULL << 60);
  load_bytes(cache, dump(hint + string_key("a") + string_key("b")));
  EXPECT_LT(cache.stats().used_memory, 1000U);
}

TEST_F(Store, AFailedSaveLeavesTheOldFileWholeAndTheEngineDirty) {
  for (std::uint64_t operation = 0;; ++operation) {
    folder.write("dump.rdb", "old");
    FaultyDisk disk{{.operation = operation}};
    Engine engine{{}, {.file_system = &disk}};
    engine.execute({"SET", "a", "v"});
    try {
      rdb::save(engine, path);
      ASSERT_GE(operation, 4U);
      return;
    } catch (const Error& error) {
      EXPECT_EQ(error.kind(), ErrorKind::system);
      EXPECT_EQ(engine.statistics().changes_since_last_save, 1U);
      // Only syncing the directory can fail after the new file has taken the name.
      EXPECT_TRUE(folder.read("dump.rdb") == "old" || rdb::load(engine, path).keys == 1);
    }
  }
}

TEST_F(Store, TheNameChoosesTheCompression) {
  for (const char* name : {"d.rdb.zst", "d.rdb.gz", "d.rdb.bz2", "d.rdb.xz"}) {
    TestEngine cache;
    cache("SET a v");
    rdb::save(cache.engine, folder / name);
    EXPECT_FALSE(folder.read(name).starts_with("REDIS"));
    EXPECT_EQ(rdb::load(cache.engine, folder / name).keys, 1U);
  }
}

TEST_F(Store, HistoryIsSavedAndLoadedAsThePoliciesSay) {
  const auto after_round_trip = [&](const std::string& saver, const std::string& loader) {
    TestEngine saving{"lfu-decay-time 0\nmaxmemory-policy " + saver};
    saving("SET a v; GET a");
    saving.clock.advance(90s);
    save(saving);
    TestEngine loading{"maxmemory-policy " + loader};
    loading.clock.advance(24h);
    load(loading);
    return loading.integer(loader.ends_with("lfu") ? "OBJECT FREQ a" : "OBJECT IDLETIME a");
  };
  EXPECT_EQ(after_round_trip("allkeys-lru", "noeviction"), 90);
  EXPECT_EQ(after_round_trip("volatile-lfu", "allkeys-lfu"), 6);
  EXPECT_EQ(after_round_trip("noeviction", "allkeys-lru"), 0);
  EXPECT_EQ(after_round_trip("allkeys-lfu", "allkeys-lru"), 0);
  EXPECT_EQ(after_round_trip("allkeys-lru", "allkeys-lfu"), 5);
}

TEST_F(Store, SavingRefreshesNoKey) {
  TestEngine cache;
  cache("SET a v");
  cache.clock.advance(7s);
  save(cache);
  EXPECT_EQ(cache("OBJECT IDLETIME a"), "7");
}

TEST_F(Store, ADumpOverTheLimitLoadsInFullAndIsEvictedByTheFirstCommand) {
  TestEngine big;
  big.repeat(500, "SET k# v");
  save(big);
  TestEngine small{"maxmemory 5000\nmaxmemory-policy allkeys-lru"};
  load(small);
  EXPECT_EQ(small.stats().keys, 500U);
  EXPECT_LT(small.integer("DBSIZE"), 250);
  EXPECT_LE(small.stats().used_memory, 5000U);
}

TEST_F(Store, ModuleDataAndKeyMetadataStayWithTheDataset) {
  struct Collector final : KeySink {
    void key(const KeyHeader& header, ValueReader& /*value*/) override {
      seen.push_back(std::string{header.name} + "+" + std::string{header.metadata});
    }
    void module_aux(const ModuleAux& aux) override { seen.emplace_back(aux.items); }
    Records seen;
  } collector;
  struct OneString final : ValueReader {
    void read(ValueSink& sink) override { feed_string("v", sink); }
  } value;

  TestEngine cache;
  rdb::KeyspaceLoader loader{keyspace_of(cache.engine)};
  loader.module_aux({.after_keys = true, .items = "late"});
  loader.module_aux({.after_keys = false, .items = "early"});
  loader.key({.name = "a", .metadata = "meta"}, value);
  loader.key({.db = 2, .name = "set", .metadata = "meta"}, value);
  loader.key({.db = 3, .name = "stored", .metadata = "meta"}, value);
  loader.commit();
  cache("APPEND a w; EXPIRE a 9; RENAME a b; MOVE b 1; SET b new; SELECT 2; SET set new");
  cache("SELECT 3; BITOP NOT stored stored");
  rdb::KeyspaceSource{keyspace_of(cache.engine)}.drain_into(collector);
  EXPECT_EQ(collector.seen, (Records{"early", "b+", "b+meta", "set+", "stored+", "late"}));
}

TEST(Payloads, NeedTheCodec) {
  TestEngine cache;
  EXPECT_THAT(cache("SET a v; DUMP a"), HasSubstr("enable_payloads"));
  rdb::enable_payloads(cache.engine);
  const std::string payload = cache.engine.execute({"DUMP", "a"}).text;
  cache.engine.execute({"RESTORE", "b", "5000", payload, "IDLETIME", "33"});
  EXPECT_EQ(cache("MULTI; OBJECT IDLETIME b; GET b; TTL b; EXEC"), R"([33, "v", 5])");
  EXPECT_EQ(cache.records().back(), "RESTORE b 1800000005000 " + payload + " IDLETIME 33 ABSTTL");
}

}  // namespace
}  // namespace rdbkit::test
