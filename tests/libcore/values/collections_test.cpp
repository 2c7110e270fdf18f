#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <deque>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "libcore/values/hash_value.hpp"
#include "libcore/values/list_value.hpp"
#include "libcore/values/set_value.hpp"
#include "libcore/values/sorted_set_value.hpp"

namespace rdbkit {
namespace {

class Collections : public testing::Test {
 protected:
  std::string some_text(std::uint64_t kinds) {
    const std::uint64_t kind = random.below(kinds);
    return kind % 3 == 0 ? std::to_string(kind) : std::string(kind % 7, 'x') + std::to_string(kind);
  }

  /// What a builder makes of the value's flow.
  template <class T>
  std::unique_ptr<T> rebuilt(const T& value) {
    ValueBuilders builders{environment};
    value.feed(builders.of(T::static_type));
    return std::unique_ptr<T>{static_cast<T*>(builders.of(T::static_type).take().release())};
  }

  void change_both(ListValue& list, std::deque<std::string>& expected) {
    const std::string text = random.below(40) == 0 ? std::string(9000, 'y') : some_text(8);
    const std::size_t index = random.below(expected.size() + 1);
    const bool at_head = random.below(2) == 0;
    const ListEnd end = at_head ? ListEnd::head : ListEnd::tail;
    if (const std::uint64_t roll = random.below(12); roll < 5 && index < expected.size()) {
      list.insert(index, end, text, environment);
      expected.insert(expected.begin() + index + (at_head ? 0 : 1), text);
    } else if (roll < 8) {
      list.push(end, std::vector<std::string_view>{text, text}, environment);
      expected.insert(at_head ? expected.begin() : expected.end(), 2, text);
    } else if (roll < 10 && index < expected.size()) {
      list.replace(index, text, environment);
      expected[index] = text;
    } else if (roll == 10) {
      list.erase_equal(text, end, SIZE_MAX, environment);
      std::erase(expected, text);
    } else {
      list.drop(end, index / 3, environment);
      const auto first = at_head ? expected.begin() : expected.end() - index / 3;
      expected.erase(first, first + index / 3);
    }
  }

  Profile profile{newest_redis()};
  Random random{1};
  ValueEnvironment environment{profile, random};
};

std::deque<std::string> elements_from_back(const ListValue& list) {
  std::deque<std::string> elements;
  NumberBuffer buffer;
  if (list.is_void()) return elements;
  list.walk(list.size() - 1, ListEnd::head, [&](const Element& element) {
    elements.emplace_front(element.text(buffer));
    return true;
  });
  return elements;
}

TEST_F(Collections, AListChangesLikeADeque) {
  EXPECT_TRUE(rc::check([&](std::uint64_t seed) {
    random = Random{seed};
    profile.settings.limits.list_max_listpack_size = static_cast<std::int64_t>(random.below(9)) - 2;
    ListValue list;
    std::deque<std::string> expected;
    for (int step = 0; step < 150; ++step) change_both(list, expected);
    RC_ASSERT(list.size() == expected.size());
    RC_ASSERT(elements_from_back(list) == expected);
    RC_ASSERT(elements_from_back(*rebuilt(list)) == expected);
    if (!list.is_void()) RC_ASSERT(list.allocated_bytes() == list.clone()->allocated_bytes());
  }));
}

TEST_F(Collections, AListUsedAsAQueueDoesNotGrow) {
  ListValue list;
  const std::vector<std::string_view> job{"a job of some length"};
  for (int i = 0; i < 2000; ++i) list.push(ListEnd::tail, job, environment);
  const std::size_t bytes = list.allocated_bytes();
  const std::uint64_t nodes = list.free_effort();
  for (int i = 0; i < 20'000; ++i) {
    list.push(ListEnd::tail, job, environment);
    list.drop(ListEnd::head, 1, environment);
  }
  EXPECT_LE(list.free_effort(), nodes + 1);
  EXPECT_LT(list.allocated_bytes(), bytes * 11 / 10);
}

TEST_F(Collections, ASortedSetOrdersScoresThatSinglePrecisionCannotTellApart) {
  EXPECT_TRUE(rc::check([&](std::uint64_t seed) {
    random = Random{seed};
    const double base = std::vector{0.0, 1.0, -1e300, 1e-300}[random.below(4)];
    SortedSetValue set;
    std::map<std::string, double> scores;
    for (int step = 0; step < 250; ++step) {
      const std::string member = some_text(200);
      if (step == 20) set.unpack(environment);
      if (random.below(5) == 0) {
        RC_ASSERT(set.erase(member) == (scores.erase(member) > 0));
      } else {
        scores[member] = base * (1 + 1e-12 * static_cast<double>(random.below(20)));
        set.set(member, scores[member], environment);
      }
    }
    std::vector<std::pair<double, std::string>> expected;
    expected.reserve(scores.size());
    for (const auto& entry : scores) expected.emplace_back(entry.second, entry.first);
    std::sort(expected.begin(), expected.end());
    std::vector<std::pair<double, std::string>> found;
    rebuilt(set)->for_each(
        [&](const ScoredMember& item) { found.emplace_back(item.score, item.member); });
    RC_ASSERT(found == expected);
    for (std::size_t rank = 0; rank < expected.size(); ++rank) {
      if (set.rank(expected[rank].second) != rank) return false;
    }
    return true;
  }));
}

TEST_F(Collections, ASortedSetKeepsEveryScoreExactlyAsItsItemsChangeWidth) {
  SortedSetValue set;
  set.unpack(environment);
  for (const double score : {1.0, -0.0, 0.1, 3.0, 16777217.0, 1e300, -HUGE_VAL, 0.25}) {
    for (const std::size_t length : {0, 11, 126, 127, 128, 254, 255, 300}) {
      const std::string member(length, 'm');
      set.set(member, score, environment);
      EXPECT_EQ(std::bit_cast<std::uint64_t>(set.score(member).value()),
                std::bit_cast<std::uint64_t>(score));
    }
    EXPECT_EQ(set.size(), 8U);
    EXPECT_EQ(set.rank(std::string(127, 'm')), 3U);
  }
}

TEST_F(Collections, AHashExpiresExactlyTheFieldsWhoseDeadlineHasPassed) {
  EXPECT_TRUE(rc::check([&](std::uint64_t seed) {
    random = Random{seed};
    profile.settings.limits.hash_max_listpack_entries = random.below(2) == 0 ? 10 : 512;
    HashValue hash;
    std::map<std::string, UnixMs> deadlines;
    constexpr UnixMs never = 100;
    for (int step = 0; step < 100; ++step) {
      const std::string name = some_text(50);
      const auto deadline = deadlines[name] = 1 + static_cast<UnixMs>(random.below(150));
      hash.set({name, some_text(9)}, environment);
      if (deadline < never) hash.set_deadline(name, deadline, environment);
    }
    const auto copy = rebuilt(hash);
    const auto now = static_cast<UnixMs>(random.below(never));
    copy->expire_fields(now, SIZE_MAX, [&](std::string_view name) {
      RC_ASSERT(deadlines.at(std::string{name}) < now);
      deadlines.erase(std::string{name});
    });
    RC_ASSERT(copy->size() == deadlines.size());
    UnixMs earliest = never;
    for (const auto& entry : deadlines) earliest = std::min(earliest, entry.second);
    RC_ASSERT(earliest >= now);
    RC_ASSERT(copy->earliest_field_deadline().value_or(never) == earliest);
  }));
}

TEST_F(Collections, ATableCountsTheMemoryThatItsMembersTakeAndGiveBack) {
  SetValue set;
  const std::string padding(300, 'x');
  for (int i = 0; i < 1000; ++i) set.add(padding + std::to_string(i), environment);
  EXPECT_GT(set.allocated_bytes(), 1000 * padding.size());
  for (int i = 0; i < 1000; ++i) EXPECT_TRUE(set.erase(padding + std::to_string(i)));
  EXPECT_LT(set.allocated_bytes(), 1000 * padding.size() / 10);
}

TEST_F(Collections, AClaimedCountReservesLittleUntilTheMembersArrive) {
  const auto builder = make_set_builder(environment);
  builder->begin_value({.type = ValueType::set, .parts = UINT64_MAX});
  for (int i = 0; i < 100; ++i) builder->element(std::to_string(i));
  builder->end_value();
  EXPECT_LT(builder->take()->allocated_bytes(), mib);
}

}  // namespace
}  // namespace rdbkit
