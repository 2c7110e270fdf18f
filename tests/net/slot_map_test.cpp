#include "net/slot_map.hpp"

#include <gmock/gmock.h>

#include "libcore/base/cluster_slot.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::net {
namespace {

const Address asked_node{"seed", 7000};

TEST(SlotMap, FillsInAHostThatANodeLeftOut) {
  const auto ranges =
      parse_slot_map(ReplyView{"*1\r\n*3\r\n:5\r\n:9\r\n*2\r\n$0\r\n\r\n:7001\r\n"}, asked_node);
  ASSERT_EQ(ranges.size(), 1U);
  EXPECT_EQ(ranges[0].slots.last, 9U);
  EXPECT_EQ(ranges[0].master, (Address{"seed", 7001}));
}

TEST(SlotMap, RefusesSlotsOutOfRange) {
  for (const std::string range : {":0\r\n:16384\r\n", ":-1\r\n:3\r\n", ":4\r\n:3\r\n"}) {
    const std::string reply = "*1\r\n*3\r\n" + range + "*2\r\n+h\r\n:1\r\n";
    EXPECT_THROW(parse_slot_map(ReplyView{reply}, asked_node), Error);
  }
}

constexpr std::string_view node_lines =
    "a 10.0.0.1:1@2,one.test,shard-id=f myself,master,nofailover - 0 0 1 connected 0-9 [7->-b] "
    "[11-<-e]\n"
    "b 10.0.0.2:1@2,,shard-id=f master,nofailover - 0 0 2 connected\n"
    "c 10.0.0.3:1@2 master,fail? - 0 0 3 connected\n"
    "d 10.0.0.4:1@2 slave a 0 0 1 connected\n";

TEST(NodeLines, ShowWorkingMastersWithoutSlotsWhateverTheirOtherFlags) {
  EXPECT_THAT(parse_slotless_masters(node_lines, asked_node),
              ::testing::ElementsAre(Address{"10.0.0.2", 1}));
}

TEST(NodeLines, ShowHostNamesAndMovingSlots) {
  const auto names = parse_announced_names({}, node_lines, asked_node);
  ASSERT_EQ(names.size(), 1U);
  EXPECT_EQ(names[0].address, (Address{"10.0.0.1", 1}));
  EXPECT_EQ(names[0].host_name, "one.test");
  EXPECT_THAT(parse_moving_slots(node_lines), ::testing::ElementsAre(7));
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

}  // namespace
}  // namespace rdbkit::net
