#include "net/reply_parser.hpp"

#include <gmock/gmock.h>

#include "libcore/base/random.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::net {
namespace {

using ::testing::ElementsAreArray;

std::vector<std::string> replies_in(std::string_view bytes, std::size_t step) {
  ReplyParser parser{mib};
  std::vector<std::string> replies;
  for (std::size_t at = 0; at < bytes.size(); at += step) {
    parser.feed(bytes.substr(at, step));
    while (const auto reply = parser.next()) replies.emplace_back(reply->bytes());
  }
  return replies;
}

const std::vector<std::string> sample_replies{"+OK\r\n",
                                              "-OOM no room\r\n",
                                              ":-12\r\n",
                                              "$-1\r\n",
                                              "*-1\r\n",
                                              "*0\r\n",
                                              "$0\r\n\r\n",
                                              "+\r\n",
                                              "$4\r\n\r\n\r\n\r\n",
                                              "*3\r\n:1\r\n*2\r\n$1\r\na\r\n$-1\r\n-ERR inner\r\n"};

std::string all_sample_replies() {
  std::string bytes;
  for (const std::string& reply : sample_replies) bytes += reply;
  return bytes;
}

TEST(ReplyParser, FindsTheSameRepliesHoweverTheBytesAreSplit) {
  const std::string bytes = all_sample_replies();
  for (std::size_t step = 1; step <= bytes.size(); ++step) {
    EXPECT_THAT(replies_in(bytes, step), ElementsAreArray(sample_replies)) << step;
  }
}

TEST(ReplyParser, RefusesWhatIsNotTheProtocol) {
  for (const std::string_view bytes : {"HTTP/1.1 400", "\x15\x03\x01", "+OK\n", ":x\r\n", "$-2\r\n",
                                       "$1\r\nabc", "*\r\n", "%1\r\n", "*1\r\n?"}) {
    EXPECT_THROW(replies_in(bytes, 1), Error) << bytes;
  }
}

TEST(ReplyParser, RefusesAClaimPastItsLimitBeforeTheBytesArrive) {
  EXPECT_THROW(replies_in("$9223372036854775807\r\n", 64), Error);
  EXPECT_THROW(replies_in("*9223372036854775807\r\n", 64), Error);
  EXPECT_THROW(replies_in("*600000\r\n*600000\r\n", 64), Error);
  EXPECT_THROW(replies_in('+' + std::string(ReplyParser::longest_line + 1, 'x'), 999), Error);
}

TEST(ReplyParser, TakesDeepNestingWithoutRecursion) {
  std::string bytes;
  for (int depth = 0; depth < 200'000; ++depth) bytes += "*1\r\n";
  const auto replies = replies_in(bytes + ":1\r\n", 4096);
  ASSERT_EQ(replies.size(), 1U);
  EXPECT_EQ(ReplyView{replies[0]}.items().size(), 1U);
}

TEST(ReplyParser, ChangedBytesGiveAnErrorOrRepliesThatCoverTheStartOfTheInput) {
  Random random{1};
  for (int round = 0; round < 2000; ++round) {
    std::string bytes = all_sample_replies();
    bytes[random.below(bytes.size())] = "0123456789+-:$*\r\n"[random.below(17)];
    try {
      std::string joined;
      for (const std::string& reply : replies_in(bytes, 7)) {
        joined += reply;
        EXPECT_LT(ReplyView{reply}.text().size() + ReplyView{reply}.items().size(), reply.size());
      }
      EXPECT_TRUE(bytes.starts_with(joined));
    } catch (const Error& error) {
      EXPECT_EQ(error.kind(), ErrorKind::system);
    }
  }
}

TEST(ReplyView, DecodesEachKind) {
  EXPECT_EQ(ReplyView{"$4\r\n\r\n\r\n\r\n"}.text(), "\r\n\r\n");
  EXPECT_EQ(ReplyView{":-12\r\n"}.integer(), -12);
  EXPECT_EQ(ReplyView{"-OOM no room\r\n"}.error_code(), "OOM");
  EXPECT_TRUE(ReplyView{"*-1\r\n"}.is_nil());
  const ReplyView map{"*4\r\n+a\r\n*1\r\n+b\r\n+b\r\n:7\r\n"};
  EXPECT_EQ(map.field("b").integer(), 7);
  EXPECT_TRUE(map.field("c").is_nil());
}

TEST(ReplyView, AnswersWithNothingWhenAskedForAnotherKind) {
  EXPECT_EQ(ReplyView{"-1\r\n"}.integer(), std::nullopt);
  EXPECT_EQ(ReplyView{"*1\r\n:1\r\n"}.text(), "");
  EXPECT_TRUE(ReplyView{"+OK\r\n"}.items().empty());
}

}  // namespace
}  // namespace rdbkit::net
