#include "jobs/convert/cluster_layout.hpp"

#include <gtest/gtest.h>

#include <string>

#include "jobs/source/slot_census.hpp"
#include "libcore/base/text.hpp"
#include "tests/support/errors.hpp"

namespace rdbkit::jobs {
namespace {

using testing::ElementsAre;

std::string node_line(char id, std::string_view flags, std::string_view slots) {
  return std::string(40, id) + " 10.0.0.1:6379@16379,host " + std::string{flags} +
         " - 0 1700000000000 1 connected " + std::string{slots};
}

std::string node_list(std::string_view line_end) {
  std::string text;
  for (const std::string& line :
       {node_line('b', "master,fail?", "101-16383 [200->-" + std::string(40, 'a') + "]"),
        node_line('c', "slave", ""), node_line('d', "master,fail", ""),
        node_line('a', "myself,master", "0-99 100"), node_line('e', "master", ""),
        std::string{"vars currentEpoch 6 lastVoteEpoch 0"}}) {
    text.append(line).append(line_end);
  }
  return text;
}

TEST(NodeList, GivesTheSameMastersHoweverItWasSaved) {
  for (const std::string& text :
       {node_list("\n"), node_list("\r\n"), node_list("\r"), node_list(" \t\n\n  "),
        to_upper(node_list("\n")), '"' + node_list("\\n") + "\"\n", "txt:" + node_list("\n"),
        "# production\n" + node_list("\n"), "\x1B[01;31m\x1B[K" + node_list("\x1B[m\n\x1B[32m"),
        "10.0.0.1:6379> CLUSTER NODES\n" + node_list("\n") + "10.0.0.1:6379> ",
        "$ redis-cli -a x cluster nodes\nWarning: Using a password may not be safe.\n" +
            node_list("\n")}) {
    const std::vector<ClusterMaster> shards = parse_node_list(text);
    ASSERT_EQ(shards.size(), 3U) << text;
    EXPECT_EQ(shards[0].node_id, std::string(40, 'a'));
    EXPECT_EQ(shards[0].address, "10.0.0.1:6379");
    EXPECT_THAT(shards[0].slots, ElementsAre(SlotRange{0, 99}, SlotRange{100, 100}));
    EXPECT_THAT(shards[1].slots, ElementsAre(SlotRange{101, 16383}));
    EXPECT_TRUE(shards[2].slots.empty());
  }
}

TEST(NodeList, NamesTheLineAndCauseOfAMistake) {
  const auto refuses = [](const std::string& second_line, const std::string& message) {
    EXPECT_THAT([&] { parse_node_list(node_line('a', "master", "0-5") + "\r\n" + second_line); },
                test::fails_with(ErrorKind::usage, "line 2: " + message));
  };
  refuses(node_line('b', "master", "5-9"), "slot 5 has two owners");
  refuses(node_line('b', "master", "6-16384"), "\"6-16384\" is not a slot");
  refuses(node_line('a', "master", "6"), "node aaaa");
  refuses("port 6379", "\"port 6379\" does not describe a node");
  EXPECT_THAT([] { parse_node_list(""); }, test::fails_with(ErrorKind::usage, "no master"));
}

TEST(EqualShards, CoverEverySlotOnce) {
  for (const std::uint32_t count : {1U, 2U, 3U, 7U, 1000U}) {
    std::uint32_t next = 0;
    for (const ClusterMaster& shard : equal_masters(count)) {
      ASSERT_EQ(shard.slots.at(0).first, next);
      next = shard.slots[0].last + 1;
      ASSERT_LE(next - shard.slots[0].first - cluster_slot_count / count, 1U);
    }
    EXPECT_EQ(next, cluster_slot_count);
  }
}

TEST(SlotCensus, FindsAMissingShardButNoGapInFewKeys) {
  for (const int keys : {0, 1, 10, 300, 20'000}) {
    SlotCensus whole;
    SlotCensus without_a_third;
    for (int n = 0; n < keys; ++n) {
      const std::string key = "user:" + std::to_string(n);
      whole.add(key);
      if (cluster_slot(key) < 10923) without_a_third.add(key);
    }
    EXPECT_TRUE(improbable_gaps(whole.occupied()).empty()) << keys;
    EXPECT_EQ(improbable_gaps(without_a_third.occupied()).size(), keys >= 300 ? 1U : 0U) << keys;
  }
}

}  // namespace
}  // namespace rdbkit::jobs
