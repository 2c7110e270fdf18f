#include "libcore/containers/hash_table.hpp"

#include <gmock/gmock.h>

#include <algorithm>
#include <map>
#include <memory>
#include <set>
#include <string>

namespace rdbkit::test {
namespace {

struct NamedItem {
  std::string name;
  std::string_view key() const { return name; }
};
using NamedTable = HashTable<NamedItem, std::default_delete<NamedItem>>;

void add_named(NamedTable& table, const std::string& name) { table.insert(new NamedItem{name}); }

bool erase_named(NamedTable& table, const std::string& name) {
  return std::unique_ptr<NamedItem>{table.extract(name)} != nullptr;
}

TEST(HashTable, AgreesWithAStandardSetAsItGrowsAndShrinks) {
  NamedTable table{1};
  std::set<std::string> model;
  Random random{2};
  for (const std::uint64_t percent_adding : {90U, 50U, 0U, 0U, 0U, 70U}) {
    for (int i = 0; i < 5000; ++i) {
      const std::string name = std::to_string(random.below(2000));
      ASSERT_EQ(table.find(name) != nullptr, model.contains(name));
      if (random.below(100) >= percent_adding) {
        ASSERT_EQ(erase_named(table, name), model.erase(name) == 1);
      } else if (model.insert(name).second) {
        add_named(table, name);
      }
    }
    std::multiset<std::string> listed;
    table.for_each([&](const NamedItem& item) { listed.insert(item.name); });
    ASSERT_TRUE(std::ranges::equal(listed, model));
    ASSERT_EQ(table.size(), model.size());
  }
}

TEST(HashTable, SpreadsAResizeOverManyInsertions) {
  NamedTable table{1};
  int count = 0;
  while (count < 4000 || !table.resizing()) add_named(table, std::to_string(count++));
  const int started_at = count;
  while (table.resizing()) add_named(table, std::to_string(count++));
  EXPECT_GT(count - started_at, 100);
}

TEST(HashTable, GivesItsMemoryBackAsItEmpties) {
  NamedTable table{1};
  for (int i = 0; i < 5000; ++i) add_named(table, std::to_string(i));
  EXPECT_LT(table.allocated_bytes(), 5000U * 18);
  for (int i = 1; i < 5000; ++i) erase_named(table, std::to_string(i));
  EXPECT_LE(table.allocated_bytes(), 4 * sizeof(Bucket));
}

TEST(HashTable, AfterReservingTakesThatManyItemsWithoutAResize) {
  NamedTable table{1};
  add_named(table, "early");
  table.reserve(1024);
  for (int i = 1; i < 1024; ++i) {
    add_named(table, std::to_string(i));
    ASSERT_FALSE(table.resizing());
  }
  EXPECT_NE(table.find("early"), nullptr);
}

TEST(HashTable, AScanMeetsEveryLastingItemWhateverIsResizedMeanwhile) {
  NamedTable table{1};
  for (int i = 0; i < 100; ++i) add_named(table, "lasting" + std::to_string(i));
  std::set<std::string> seen;
  std::uint64_t cursor = 0;
  int passing = 0;
  int step = 0;
  do {
    cursor = table.scan(cursor, [&](const NamedItem& item) {
      if (item.name.starts_with("lasting")) seen.insert(item.name);
    });
    const bool growing = step++ / 20 % 2 == 0;
    for (int i = 0; i < 110; ++i) {
      if (growing) {
        add_named(table, std::to_string(passing++));
      } else {
        erase_named(table, std::to_string(--passing));
      }
    }
  } while (cursor != 0);
  EXPECT_GT(step, 40);
  EXPECT_EQ(seen.size(), 100U);
}

TEST(HashTable, PicksEveryItemAboutEquallyOften) {
  NamedTable table{1};
  Random random{3};
  EXPECT_EQ(table.random_item(random), nullptr);
  for (int i = 0; i < 66; ++i) add_named(table, std::to_string(i));
  std::map<std::string, int> picks;
  for (int i = 0; i < 66 * 300; ++i) ++picks[table.random_item(random)->name];
  EXPECT_EQ(picks.size(), 66U);
  for (const auto& [name, count] : picks) EXPECT_NEAR(count, 300, 70);
}

}  // namespace
}  // namespace rdbkit::test
