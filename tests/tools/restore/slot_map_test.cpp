#include "tools/restore/slot_map.hpp"

#include <gmock/gmock.h>

#include <set>

#include "libcore/base/cluster_slot.hpp"
#include "rdbkit/error.hpp"
#include "tools/restore/piece_writer.hpp"

namespace rdbkit::tools {
namespace {

const Address asked_node{"seed", 7000};

TEST(SlotMap, FillsInAHostThatANodeLeftOut) {
  const auto ranges =
      parse_slot_map(ReplyView{"*1\r\n*3\r\n:5\r\n:9\r\n*2\r\n$0\r\n\r\n:7001\r\n"}, asked_node);
  ASSERT_EQ(ranges.size(), 1U);
  EXPECT_EQ(ranges[0].last, 9);
  EXPECT_EQ(ranges[0].master, (Address{"seed", 7001}));
}

TEST(SlotMap, RefusesSlotsOutOfRange) {
  for (const std::string range : {":0\r\n:16384\r\n", ":-1\r\n:3\r\n", ":4\r\n:3\r\n"}) {
    const std::string reply = "*1\r\n*3\r\n" + range + "*2\r\n+h\r\n:1\r\n";
    EXPECT_THROW(parse_slot_map(ReplyView{reply}, asked_node), Error);
  }
}

TEST(Redirection, NamesSlotAndMaster) {
  const auto moved = parse_redirection(ReplyView{"-MOVED 12 ::1:7002\r\n"}, asked_node);
  ASSERT_TRUE(moved);
  EXPECT_TRUE(moved->is_permanent);
  EXPECT_EQ(moved->slot, 12);
  EXPECT_EQ(moved->master, (Address{"::1", 7002}));
  EXPECT_FALSE(parse_redirection(ReplyView{"-ASK 12 :7002\r\n"}, asked_node)->is_permanent);
  EXPECT_FALSE(parse_redirection(ReplyView{"-MOVED 16384 h:1\r\n"}, asked_node));
  EXPECT_FALSE(parse_redirection(ReplyView{"-MOVED 1 h:0\r\n"}, asked_node));
}

TEST(SlotTags, ReachEverySlot) {
  for (std::uint16_t slot = 0; slot < cluster_slot_count; ++slot) {
    ASSERT_EQ(cluster_slot(tag_for_slot(slot)), slot);
  }
}

TEST(TemporaryNames, AreDistinctAndShareTheSlotOfTheirKeyWhateverItsBraces) {
  std::vector<std::string> keys{""};
  for (std::size_t i = 0; keys[i].size() < 6; ++i) {
    for (const char next : {'{', '}', 'a'}) keys.push_back(keys[i] + next);
  }
  std::set<std::string> names;
  for (const std::string& key : keys) {
    const std::string name = temporary_name_for(key);
    EXPECT_EQ(cluster_slot(name), cluster_slot(key)) << key;
    EXPECT_TRUE(names.insert(name).second) << key;
  }
}

}  // namespace
}  // namespace rdbkit::tools
