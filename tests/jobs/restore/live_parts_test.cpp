#include <gmock/gmock.h>

#include <string>
#include <vector>

#include "jobs/follow/follow_state.hpp"
#include "jobs/follow/record_cursor.hpp"
#include "jobs/live/item_spool.hpp"
#include "libcore/base/resp_encoder.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {
namespace {

/// As version 1 stores it. Every later release must read this.
constexpr std::string_view first_version_state = R"(rdbkit-follow-state 1
request 7
source 6f6c64
target 756e6978
target-run 6162
connection 63
copy 1 1 1 0
own-key 12783616471383184537
database 3
deadlines 1800000000000 1
library 6c6962
stream 3 73
shard 6869 100 200 3
slots 0 99
stale 2 3 00ff0a
checksum 6084942459655199124
)";

TEST(FollowState, ReadsAndWritesTheFirstVersion) {
  FollowState state = parse_state(first_version_state);
  EXPECT_EQ(state_as_text(state), first_version_state);
  EXPECT_TRUE(state.own_keys.contains(own_key_hash(3, "mine")));
  ShardPosition& shard = state.shards.at(0);
  EXPECT_EQ(shard.history, "hi");
  EXPECT_EQ(shard.confirmed, 100U);
  EXPECT_EQ(shard.sent_until, 200U);
  const StaleKeys::Entry* const stale = shard.stale.find(3, std::string_view{"\0\xff\n", 3});
  ASSERT_NE(stale, nullptr);
  EXPECT_EQ(stale->need, Need::always);
}

TEST(FollowState, NoticesEveryCutAndEveryChangedByte) {
  for (std::size_t at = 0; at < first_version_state.size(); ++at) {
    std::string changed{first_version_state};
    changed[at] = static_cast<char>(changed[at] ^ 1);
    EXPECT_THROW(parse_state(changed), Error) << at;
    EXPECT_THROW(parse_state(first_version_state.substr(0, at)), Error) << at;
  }
}

TEST(StaleKeys, GivesBackEveryKeyThatOverflowed) {
  constexpr std::size_t count = StaleKeys::table_capacity + 500;
  StaleKeys stale;
  for (std::size_t i = 0; i < count; ++i) stale.mark(1, std::to_string(i), Need::unless_huge);
  EXPECT_EQ(stale.table().size(), StaleKeys::table_capacity);
  for (std::size_t i = 0; i < count; ++i) {
    const StaleKeys::Entry* const entry = stale.find(1, std::to_string(i));
    ASSERT_TRUE(entry != nullptr && entry->need == Need::unless_huge) << i;
    stale.erase(1, std::to_string(i));
    stale.refill();
  }
  EXPECT_EQ(stale.size(), 0U);
}

TEST(RecordCursor, YieldsWholeRecordsHoweverTheyArrive) {
  const std::vector<std::string> values{"", "short", std::string(700'000, 'x'), "after"};
  std::string bytes;
  for (const std::string& value : values) {
    RespEncoder{bytes}.command(std::vector<std::string_view>{"SET", value});
  }
  for (const std::size_t step : {std::size_t{7}, std::size_t{100'000}, bytes.size()}) {
    SpillQueue queue{50};
    RecordCursor cursor{queue, 50};
    std::vector<std::string> seen;
    for (std::size_t at = 0; at < bytes.size(); at += step) {
      queue.append(bytes.substr(at, step));
      while (const auto words = cursor.next()) seen.emplace_back(words->back());
    }
    EXPECT_TRUE(seen == values) << step;
    EXPECT_EQ(cursor.offset(), 50 + bytes.size());
  }
}

TEST(RecordCursor, NamesTheOffsetOfGarbage) {
  SpillQueue queue{50};
  queue.append("*1\r\n$4\r\nPING\r\n?");
  RecordCursor cursor{queue, 50};
  EXPECT_TRUE(cursor.next());
  EXPECT_THAT([&] { cursor.next(); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("offset 64")));
}

TEST(ItemSpool, KeepsTheFirstOfItemsThatACursorRepeats) {
  ItemSpool items;
  for (const char* name : {"a", "b", "a", "", "c", "", "b"})
    items.add({name, std::to_string(items.count())});
  items.drop_repeats();
  std::vector<std::string> kept;
  items.for_each([&kept](const ItemSpool::Item& item) {
    kept.push_back(std::string{item[0]}.append(item[1]));
  });
  EXPECT_THAT(kept, testing::ElementsAre("a0", "b1", "3", "c4"));
  EXPECT_EQ(items.count(), 4U);
}

}  // namespace
}  // namespace rdbkit::jobs
