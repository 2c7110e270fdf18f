#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cstdint>
#include <set>
#include <string>
#include <vector>

#include "libcore/base/random.hpp"
#include "libcore/containers/owned_intset.hpp"
#include "libcore/containers/owned_listpack.hpp"

namespace rdbkit {
namespace {

std::int64_t integer_of_any_width(Random& random) {
  return static_cast<std::int64_t>(random.next()) >> random.below(64);
}

/// Text for each of the listpack's encodings, and for the sizes at which backlens grow.
std::string text_of_any_encoding(Random& random) {
  constexpr std::size_t lengths[] = {0, 1, 63, 64, 125, 126, 4095, 4096, 16378};
  if (random.below(2) == 0) return std::to_string(integer_of_any_width(random));
  return std::string(lengths[random.below(1 + random.below(std::size(lengths)))], 'x');
}

std::string listpack_of(const std::vector<std::string>& texts,
                        listpack::BacklenForm form = listpack::BacklenForm::minimal) {
  listpack::Builder builder{form};
  for (const std::string& text : texts) builder.append(text);
  return std::string{builder.bytes()};
}

TEST(OwnedListpack, HasTheBytesOfAFreshlyBuiltOneAfterAnyChanges) {
  EXPECT_TRUE(rc::check([](std::uint64_t seed) {
    Random random{seed};
    OwnedListpack pack;
    std::vector<std::string> expected;
    for (int step = 0; step < 40; ++step) {
      const std::size_t index = random.below(expected.size() + 1);
      const std::size_t removed = std::min(random.below(3), expected.size() - index);
      const std::string first = text_of_any_encoding(random);
      const std::string second = text_of_any_encoding(random);
      expected.erase(expected.begin() + index, expected.begin() + index + removed);
      if (random.below(4) == 0) {
        pack.erase(pack.seek(index), removed);
      } else {
        pack.splice(pack.seek(index), removed, {Element::compact(first), Element::compact(second)});
        expected.insert(expected.begin() + index, {first, second});
      }
      RC_ASSERT(pack.bytes() == listpack_of(expected));
      const auto found = std::find(expected.begin(), expected.end(), second) - expected.begin();
      RC_ASSERT(pack.find(second) == pack.seek(found));
    }
  }));
}

TEST(OwnedListpack, SplitsAndJoinsAtAnyEntry) {
  const std::vector<std::string> texts{"a", "-70000", std::string(200, 'b'), "", "7"};
  for (std::size_t cut = 0; cut <= texts.size(); ++cut) {
    OwnedListpack head{listpack_of(texts)};
    const OwnedListpack tail = head.split_off(head.seek(cut));
    EXPECT_EQ(head.bytes(), listpack_of({texts.begin(), texts.begin() + cut}));
    EXPECT_EQ(tail.bytes(), listpack_of({texts.begin() + cut, texts.end()}));
    head.append_all(tail);
    EXPECT_EQ(head.bytes(), listpack_of(texts));
  }
}

TEST(OwnedListpack, LooksOnlyAtTheFirstEntryOfEachItem) {
  const OwnedListpack pairs{listpack_of({"a", "b", "b", "c"})};
  EXPECT_EQ(pairs.find("b", 2), pairs.seek(2));
  EXPECT_EQ(pairs.find("c", 2), pairs.end());
}

TEST(OwnedListpack, FindsAnIntegerThatAFileStoredAsText) {
  OwnedListpack pack;
  pack.append({Element{std::string_view{"12"}}});
  EXPECT_EQ(pack.find("12"), OwnedListpack::begin());
}

TEST(OwnedListpack, RewritesPaddedBacklens) {
  const std::vector<std::string> texts{"a", std::string(16378, 'x'), "b"};
  const std::string padded = listpack_of(texts, listpack::BacklenForm::padded);
  ASSERT_NE(padded, listpack_of(texts));
  EXPECT_EQ(OwnedListpack{padded}.bytes(), listpack_of(texts));
}

TEST(OwnedListpack, CountsPastWhatItsHeaderCanState) {
  OwnedListpack pack{listpack_of(std::vector<std::string>(65534, "1"))};
  pack.append({Element{2}, Element{3}});
  EXPECT_EQ(pack.count(), 65536U);
  pack.erase(OwnedListpack::begin(), 65535);
  EXPECT_EQ(pack.bytes(), listpack_of({"3"}));
}

TEST(OwnedIntset, HoldsWhatAnOrderedSetHolds) {
  EXPECT_TRUE(rc::check([](std::uint64_t seed) {
    Random random{seed};
    OwnedIntset set;
    std::set<std::int64_t> expected;
    for (int step = 0; step < 100; ++step) {
      const std::int64_t member = integer_of_any_width(random) >> (step < 50 ? 56 - step : 0);
      RC_ASSERT(set.contains(member) == expected.contains(member));
      const bool agrees = random.below(3) == 0
                              ? set.erase(member) == (expected.erase(member) > 0)
                              : set.insert(member) == expected.insert(member).second;
      RC_ASSERT(agrees);
    }
    const intset::View stored{set.bytes()};
    std::vector<std::int64_t> members;
    members.reserve(stored.size());
    for (std::size_t i = 0; i < stored.size(); ++i) members.push_back(stored[i]);
    RC_ASSERT(members == std::vector<std::int64_t>(expected.begin(), expected.end()));
  }));
}

}  // namespace
}  // namespace rdbkit
