#include <gtest/gtest.h>

#include <array>
#include <map>

#include "jobs/audit/prefix_counter.hpp"
#include "libcore/base/random.hpp"

namespace rdbkit::jobs {
namespace {

std::string folded(std::string_view key) {
  KeySplitter splitter({});
  splitter.start(key);
  std::string pattern;
  for (bool more = true; more;) {
    const Label label = splitter.next();
    pattern += label.text;
    more = !label.is_last();
  }
  return pattern;
}

std::string random_letters(Random& random, std::size_t size) {
  std::string letters(size, ' ');
  for (char& c : letters) c = static_cast<char>('g' + random.below(20));
  return letters;
}

std::size_t nodes_in(const PrefixNode& node) {
  std::size_t count = 1;
  for (const auto& child : node.children) count += nodes_in(child.second);
  return count;
}

TEST(KeySplitter, FoldsWhatLooksGenerated) {
  EXPECT_EQ(folded("user:42:profile"), "user:*:profile");
  EXPECT_EQ(folded("job:3f2504e0-abcd-11d3-9a0c-0305e82c3301"), "job:*");
  EXPECT_EQ(folded("hits:2026-03-01:203.0.113.7"), "hits:*:*");
  EXPECT_EQ(folded("auth:xK9mQ2vLp8Zr:ada@example.org"), "auth:*:*");
  EXPECT_EQ(folded("order_77/item1234"), "order_*/item*");
  EXPECT_EQ(folded(std::string(1000, '/') + ":1"), std::string(64, '/') + "*:*");
}

TEST(KeySplitter, HidesLongTokensOfEveryAlphabet) {
  const std::string small = "abcdefghijklmnopqrstuvwxyz";
  const std::string letters = small + "ABCDEFGHIJKLMNOPQRSTUVWXYZ";
  const std::string digits = "0123456789";
  Random random(3);
  for (const std::string& alphabet :
       {small, letters.substr(26), letters, small + digits, letters + digits,
        letters + digits + "-_", letters + digits + "+/"}) {
    for (int i = 0; i < 1200; ++i) {
      std::string token(std::array{32, 43, 128}.at(i % 3), ' ');
      for (char& c : token) c = alphabet[random.below(alphabet.size())];
      const std::string before =
          std::array<std::string, 4>{"", "cache", "sess_", std::string(45, '.')}.at(i / 3 % 4);
      const std::string pattern =
          folded(std::string{"app:"}.append(before).append(token) + ":cart");
      constexpr std::size_t piece = 16;
      for (std::size_t at = 0; at + piece <= token.size(); ++at) {
        ASSERT_EQ(pattern.find(token.substr(at, piece)), std::string::npos) << pattern;
      }
    }
  }
  EXPECT_EQ(folded("id:\x9F\x12k\xE0\x81zz\x07\xC3(\xFEq1\xB2\x90w"), "id:*");
}

TEST(KeySplitter, HidesTokensThatAreWrittenInGroups) {
  for (const std::string code : {"GXTWF-ANUGN-2ZY8M-P11IW-RXHCY", "phprv-ucylw-nfwsr-vldkc-gbded",
                                 "7n93-mgi9-gqsb-9wus-77cu-bay3-lyna-mj5d"}) {
    EXPECT_EQ(folded("code:" + code), "code:*");
    EXPECT_EQ(folded("licence-" + code + ":owner"), "licence-*:owner");
  }
  EXPECT_EQ(folded("user-cart-item-list"), "user-cart-item-list");
  EXPECT_EQ(folded("123e4567-e89b-12d3-a456-426614174000"), "*");
}

TEST(KeySplitter, KeepsLongNames) {
  for (const char* name :
       {"recommendationservice", "productRecommendationsCacheByCustomer", "userOAuthRefreshTokens",
        "django.contrib.sessions.cached_db", "usr_cfg_tbl_idx_mgr_svc_tmp", "HTTPResponseCache",
        "com.example.OrderServiceImpl.findAllByCustomerId", "RATE_LIMIT_BUCKETS_GLOBAL",
        "benutzereinstellungen", "ユーザー設定キャッシュ"}) {
    EXPECT_EQ(folded(name), name);
  }
}

TEST(KeySplitter, KeepsNames) {
  for (const char* name : {"api:v2:oauth2", "userProfileCache:i18n", "feed:cafe", "", ":a::"}) {
    EXPECT_EQ(folded(name), name);
  }
}

TEST(PrefixTree, NumberedSiblingsBecomeOnePattern) {
  PrefixCounter counter({});
  for (int i = 0; i < 300; ++i) counter.add("shard" + std::to_string(i), tally_of({.bytes = 1}));
  PrefixTree tree = counter.tree();
  tree.generalise();
  ASSERT_EQ(tree.rows().size(), 1U);
  KeySplitter splitter({});
  EXPECT_EQ(tree.rows()[0].pattern, "shard*");
  EXPECT_EQ(tree.pattern_of("shard7", splitter), "shard*");
}

TEST(PrefixTree, ATokenThatReadsLikeANameGoesWithTheOtherTokens) {
  Random random(4);
  PrefixCounter counter({});
  const std::string lucky = "sess_terminalicontrasted";
  ASSERT_EQ(folded(lucky), lucky);
  counter.add(lucky, tally_of({.bytes = 1}));
  for (int i = 0; i < 50; ++i)
    counter.add("sess_" + random_letters(random, 24), tally_of({.bytes = 1}));
  PrefixTree tree = counter.tree();
  tree.generalise();
  ASSERT_EQ(tree.rows().size(), 1U);
  KeySplitter splitter({});
  EXPECT_EQ(tree.pattern_of(lucky, splitter), "sess_*");
}

TEST(PrefixTree, StaysBoundedAndExactInTotalWhenEveryKeyHasItsOwnPrefix) {
  Random random(1);
  PrefixTree all;
  for (int shard = 0; shard < 4; ++shard) {
    PrefixCounter counter({});
    for (int i = 0; i < 8000; ++i) {
      std::string key;
      for (int depth = 0; depth < 6; ++depth) key += random_letters(random, 2) + ":";
      counter.add(key, tally_of({.bytes = 1'000'000 + random.below(9'000'000), .is_big = true}));
    }
    all.merge(counter.tree());
    EXPECT_LE(nodes_in(all.root()), 2 * PrefixTree::node_limit);
  }
  std::uint64_t keys = 0;
  for (const PatternTotal& row : all.rows()) keys += row.tally.keys;
  EXPECT_EQ(keys, 32'000U);
}

TEST(PrefixTree, ThePatternsTrueSizeLiesWithinItsErrorBoundAcrossShards) {
  Random random(2);
  std::map<std::string, KeyTally> truth;
  PrefixTree all;
  for (int shard = 0; shard < 3; ++shard) {
    PrefixCounter counter({});
    for (int i = 0; i < 8000; ++i) {
      // Each heavy prefix is common in one shard and rare in the others, and all of them come late.
      const std::uint64_t heavy = random.below(100) == 0 ? random.below(3) : shard;
      const bool is_heavy = i > 2000 && random.below(4) == 0;
      const std::string prefix = is_heavy ? std::string(heavy + 1, 'x') : random_letters(random, 7);
      const KeyTally tally = tally_of({.bytes = 50 + random.below(500)});
      counter.add(prefix + ":" + std::to_string(i), tally);
      truth[prefix + ":*"] += tally;
    }
    all.merge(counter.tree());
  }
  all.generalise();
  ASSERT_EQ(all.rows().size(), 4U);
  for (const auto& [pattern, tally, keys_error, bytes_error] : all.rows()) {
    if (pattern == "*:*") continue;
    EXPECT_LT(tally.keys, truth.at(pattern).keys) << pattern;
    EXPECT_GE(tally.keys + keys_error, truth.at(pattern).keys) << pattern;
    EXPECT_GE(tally.bytes + bytes_error, truth.at(pattern).bytes) << pattern;
  }
}

}  // namespace
}  // namespace rdbkit::jobs
