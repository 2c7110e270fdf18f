#include "libcore/containers/ranked_tree.hpp"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cstdint>
#include <vector>

#include "libcore/base/random.hpp"

namespace rdbkit {
namespace {

/// The smallest nodes allowed, so that a few hundred items make three levels.
using DeepTree = RankedTree<std::uint64_t, 152>;

std::vector<std::uint64_t> tree_items(const DeepTree& tree, std::size_t first, std::size_t last,
                                      Direction direction = Direction::forwards) {
  std::vector<std::uint64_t> items;
  tree.for_each(first, last, direction, [&](std::uint64_t item) { items.push_back(item); });
  return items;
}

/// A rank below `bound`, often at one of the ends, where nodes split unevenly.
std::size_t rank_near_ends(Random& random, std::size_t bound, unsigned style) {
  const std::uint64_t roll = style == 0 ? random.below(4) : style;
  return roll == 1 ? 0 : roll == 2 ? bound - 1 : random.below(bound);
}

TEST(RankedTree, InsertsAndErasesByRankLikeAVector) {
  EXPECT_TRUE(rc::check([](std::uint64_t seed) {
    Random random{seed};
    DeepTree tree;
    std::vector<std::uint64_t> expected;
    for (int phase = 0; phase < 6; ++phase) {
      const auto style = static_cast<unsigned>(random.below(4));
      const std::size_t goal = random.below(3) == 0 ? 0 : random.below(700);
      while (expected.size() < goal) {
        const std::size_t rank = rank_near_ends(random, expected.size() + 1, style);
        tree.insert(rank, *expected.insert(expected.begin() + rank, random.next()));
      }
      while (expected.size() > goal) {
        const std::size_t rank = rank_near_ends(random, expected.size(), style);
        if (tree.erase(rank) != expected[rank]) return false;
        expected.erase(expected.begin() + rank);
      }
      RC_ASSERT(tree_items(tree, 0, tree.size()) == expected);

      const std::size_t last = random.below(goal + 1);
      const std::size_t first = random.below(last + 1);
      RC_ASSERT(tree_items(tree, first, last, Direction::backwards) ==
                std::vector<std::uint64_t>(expected.rend() - last, expected.rend() - first));
      if (first < goal) RC_ASSERT(tree.at(first) == expected[first]);
    }
    return true;
  }));
}

TEST(RankedTree, FindsRanksInSortedItemsLikeABinarySearch) {
  EXPECT_TRUE(rc::check([](std::uint64_t seed) {
    Random random{seed};
    DeepTree tree;
    std::vector<std::uint64_t> expected;
    for (int step = 0; step < 1000; ++step) {
      const std::uint64_t item = random.below(600);
      const auto place = std::lower_bound(expected.begin(), expected.end(), item);
      const std::size_t rank = tree.partition_point([&](auto other) { return other < item; });
      if (expected.begin() + rank != place) return false;
      if (place != expected.end() && *place == item) {
        tree.erase(rank);
        expected.erase(place);
      } else {
        tree.insert(rank, item);
        expected.insert(place, item);
      }
    }
    return true;
  }));
}

TEST(RankedTree, FillsItsNodesWhenBuiltFromEitherEnd) {
  constexpr std::size_t count = 50'000;
  for (const bool at_front : {true, false}) {
    RankedTree<std::uint64_t> tree;
    for (std::uint64_t i = 0; i < count; ++i) tree.insert(at_front ? 0 : i, i);
    EXPECT_LT(tree.allocated_bytes(), count * sizeof(std::uint64_t) * 11 / 10);
  }
}

TEST(RankedTree, GivesBackItsNodesAsItIsThinnedOut) {
  RankedTree<std::uint64_t> tree;
  for (std::uint64_t i = 0; i < 20'000; ++i) tree.insert(i, i);
  Random random{1};
  while (tree.size() > 1000) tree.erase(random.below(tree.size()));
  EXPECT_LT(tree.allocated_bytes(), tree.size() * sizeof(std::uint64_t) * 4);
}

}  // namespace
}  // namespace rdbkit
