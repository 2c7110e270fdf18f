#include "libcore/base/text.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "libcore/base/cluster_slot.hpp"
#include "libcore/base/glob.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

TEST(Printable, KeepsTextAndEscapesWhatATerminalWouldObey) {
  EXPECT_EQ(printable("caf\xC3\xA9 \xF0\x9F\x98\x80"), "caf\xC3\xA9 \xF0\x9F\x98\x80");
  EXPECT_EQ(printable("\x1B[2J\n\\\x7F"), R"(\x1b[2J\x0a\x5c\x7f)");
  EXPECT_EQ(printable("\xC2\x9B"), R"(\xc2\x9b)");
  EXPECT_EQ(printable(std::string{'\xE2', '\x80', '\xAE'}), R"(\xe2\x80\xae)");
  EXPECT_EQ(printable("\xC0\x80\xED\xA0\x80\xE2\x82"), R"(\xc0\x80\xed\xa0\x80\xe2\x82)");
}

RC_GTEST_PROP(Printable, IsValidUtf8ThatOneRuleReverses, (const std::vector<char>& bytes)) {
  const std::string original{bytes.begin(), bytes.end()};
  std::string text = printable(original);
  RC_ASSERT(is_utf8(text));
  for (std::size_t at = text.find('\\'); at != std::string::npos; at = text.find('\\', at + 1)) {
    text.replace(at, 4, 1, static_cast<char>(std::stoi(text.substr(at + 2, 2), nullptr, 16)));
  }
  RC_ASSERT(text == original);
}

TEST(Glob, MatchesAsKeysDoes) {
  EXPECT_TRUE(glob_matches("user:*:cart", "user:1:2:cart"));
  EXPECT_TRUE(glob_matches("h?[a-c][^x]\\*", "heby*"));
  EXPECT_TRUE(glob_matches("[c-a]", "b"));
  EXPECT_TRUE(glob_matches("*", ""));
  EXPECT_FALSE(glob_matches("user:*:cart", "user:1:carts"));
  EXPECT_FALSE(glob_matches("[^a]", "a"));
  EXPECT_FALSE(glob_matches("a*a*a*a*a*a*a*a*a*a*a*a*b", std::string(5000, 'a')));
}

TEST(ClusterSlot, FollowsTheFirstHashTag) {
  EXPECT_EQ(cluster_slot("123456789"), 0x31C3);
  EXPECT_EQ(cluster_slot("a{123456789}{b}"), 0x31C3);
  EXPECT_EQ(hash_tag("a{}{b}"), "a{}{b}");
  EXPECT_EQ(hash_tag("a{{b}}"), "{b");
}

TEST(Errors, KeepTheFirstLocationGiven) {
  Error error{ErrorKind::damaged, "bad"};
  error.at_offset(7).in_file("a.rdb").at_offset(9).in_key("k\n").with_advice("retry");
  EXPECT_STREQ(error.what(), R"(a.rdb: offset 7: key "k\x0a": bad; retry)");
}

}  // namespace
}  // namespace rdbkit
