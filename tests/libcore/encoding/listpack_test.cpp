#include "libcore/encoding/listpack.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <algorithm>

#include "libcore/encoding/intset.hpp"
#include "libcore/encoding/ziplist.hpp"
#include "tests/support/errors.hpp"

namespace rdbkit {
namespace {

using listpack::BacklenForm;
using namespace std::string_literals;

std::vector<std::string> items_of(std::string_view bytes) {
  std::vector<std::string> items;
  NumberBuffer digits;
  listpack::Cursor entries{bytes};
  while (!entries.at_end()) items.emplace_back(entries.next().text(digits));
  entries.check_count();
  return items;
}

std::string packed_with(const std::vector<std::string>& items, BacklenForm form) {
  listpack::Builder builder{form};
  for (const std::string& item : items) builder.append(item);
  return std::string{builder.bytes()};
}

RC_GTEST_PROP(Listpack, ReadsBackInBothDirections, (const std::vector<std::int64_t>& numbers)) {
  std::vector<std::string> items;
  for (const std::int64_t number : numbers) {
    items.push_back(std::to_string(number >> (number & 63)));
    items.emplace_back(static_cast<std::size_t>(number & 0x1FFF) >> (number & 7), 'x');
  }
  const std::string bytes = packed_with(items, BacklenForm::minimal);
  RC_ASSERT(items_of(bytes) == items);

  const char* at = &bytes.back();
  for (std::size_t i = 0; i < items.size(); ++i) at = listpack::entry_before(at);
  RC_ASSERT(at - bytes.data() == std::ptrdiff_t{listpack::header_size});
}

TEST(Listpack, BothBacklenFormsAreReadAndToldApart) {
  const std::vector<std::string> items{"a", std::string(16378, 'x')};
  const std::string minimal = packed_with(items, BacklenForm::minimal);
  const std::string padded = packed_with(items, BacklenForm::padded);
  EXPECT_TRUE(minimal.ends_with("x\x7F\xFF\xFF"));
  EXPECT_TRUE(padded.ends_with("x\x00\xFF\xFF\xFF"s));
  EXPECT_EQ(items_of(minimal), items);
  EXPECT_EQ(items_of(padded), items);
  EXPECT_TRUE(listpack::conflicts_with(minimal, BacklenForm::padded));
  EXPECT_TRUE(listpack::conflicts_with(padded, BacklenForm::minimal));
  EXPECT_FALSE(listpack::conflicts_with(padded, BacklenForm::padded));
  EXPECT_EQ(listpack::with_backlen_form(padded, BacklenForm::minimal), minimal);
}

TEST(Listpack, AnUnknownCountIsScanned) {
  std::string bytes = packed_with({"a", "b"}, BacklenForm::minimal);
  store_le(bytes.data() + 4, listpack::unknown_count);
  EXPECT_EQ(listpack::count(bytes), 2U);
  EXPECT_EQ(items_of(bytes).size(), 2U);
}

TEST(Listpack, EveryStructuralByteIsChecked) {
  const std::string whole = packed_with({"ab"}, BacklenForm::minimal);
  for (const std::size_t at : {0, 4, 6, 9, 10}) {
    std::string bytes = whole;
    bytes[at] ^= 4;
    EXPECT_THAT([&] { items_of(bytes); }, test::fails_with(ErrorKind::damaged, "listpack")) << at;
  }
}

RC_GTEST_PROP(Intset, ReadsBackAtEveryWidth, (const std::set<std::int64_t>& numbers)) {
  const std::vector<std::int64_t> members{numbers.begin(), numbers.end()};
  const std::string bytes = intset::encode(members);
  const intset::View view{bytes};
  RC_ASSERT(view.size() == members.size());
  RC_ASSERT(view.is_strictly_ascending());
  for (std::size_t i = 0; i < members.size(); ++i) RC_ASSERT(view[i] == members[i]);
}

TEST(OldContainers, BecomeListpacks) {
  listpack::Builder out;
  convert_ziplist(
      "\x16\0\0\0\x10\0\0\0\x03\0"
      "\0\x02hi"
      "\x04\xF6"
      "\x02\xF0\xFF\xFF\xFF"
      "\xFF"s,
      out);
  convert_zipmap(
      "\x01"
      "\x01k"
      "\x01\x02v.."
      "\xFF"s,
      out);
  EXPECT_THAT(items_of(out.bytes()), testing::ElementsAre("hi", "5", "-1", "k", "v"));
}

}  // namespace
}  // namespace rdbkit
