#include "libcore/values/array_value.hpp"

#include <gtest/gtest.h>

#include <array>
#include <iterator>
#include <map>
#include <string>

#include "libcore/base/random.hpp"

namespace rdbkit {
namespace {

using ArrayModel = std::map<std::uint64_t, std::string>;

ArrayModel items_of(const ArrayValue& array, std::uint64_t from, std::uint64_t to) {
  ArrayModel items;
  array.visit(from, to, [&](std::uint64_t index, const Element& item) {
    NumberBuffer digits;
    items[index] = item.text(digits);
    return true;
  });
  return items;
}

TEST(ArrayValue, HoldsWhatAMapHoldsAndGivesAllMemoryBack) {
  const std::array<std::string, 8> texts{"",
                                         "seven b",
                                         "eight by",
                                         "2305843009213693951",
                                         "2305843009213693952",
                                         "-2305843009213693952",
                                         "-2305843009213693953",
                                         "00000001"};
  Random random{1};
  ArrayValue array;
  const std::size_t empty = array.allocated_bytes();
  ArrayModel model;
  for (int step = 0; step < 3000; ++step) {
    const std::uint64_t base = step % 2 == 0 ? 0 : ArrayValue::max_index - 399;
    const std::uint64_t index = base + random.below(300);
    const std::string& text = texts[random.below(texts.size())];
    ASSERT_EQ(array.set(index, text), model.insert_or_assign(index, text).second);
    if (step % 45 != 0) continue;
    const std::uint64_t last = index + random.below(101);
    const ArrayModel range{model.lower_bound(index), model.upper_bound(last)};
    ASSERT_EQ(items_of(array, last, index), range);
    ASSERT_EQ(array.erase(index, last), range.size());
    model.erase(model.lower_bound(index), model.upper_bound(last));
  }
  EXPECT_EQ(array.length(), model.rbegin()->first + 1);
  EXPECT_EQ(items_of(static_cast<const ArrayValue&>(*array.clone()), 0, UINT64_MAX), model);
  array.erase(0, ArrayValue::max_index);
  EXPECT_EQ(array.allocated_bytes(), empty);
}

TEST(ArrayValue, OneHugeIndexCostsAsLittleAsASmallOne) {
  ArrayValue low;
  ArrayValue high;
  low.set(0, "x");
  high.set(ArrayValue::max_index, "x");
  EXPECT_EQ(high.allocated_bytes(), low.allocated_bytes());
  high.fit_ring(INT64_MAX);
  EXPECT_EQ(items_of(high, 0, ArrayValue::max_index), (ArrayModel{{0, "x"}}));
}

}  // namespace
}  // namespace rdbkit
