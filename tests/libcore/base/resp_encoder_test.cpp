#include "libcore/base/resp_encoder.hpp"

#include <gtest/gtest.h>

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "libcore/base/byte_sink.hpp"

namespace rdbkit {
namespace {

TEST(RespEncoder, WritesTheSameCommandToAStringAndToASink) {
  constexpr std::array<std::string_view, 3> words{"SET", "", "a\r\nb"};
  std::string appended;
  RespEncoder{appended}.command(words);
  EXPECT_EQ(appended, "*3\r\n$3\r\nSET\r\n$0\r\n\r\n$4\r\na\r\nb\r\n");

  std::string written;
  StringSink sink{written};
  RespEncoder{sink}.command(words);
  EXPECT_EQ(written, appended);
}

TEST(RespEncoder, WritesTheLongestNumbers) {
  std::string bytes;
  RespEncoder encoder{bytes};
  encoder.integer(INT64_MIN);
  encoder.begin_string(UINT64_MAX);
  EXPECT_EQ(bytes, ":-9223372036854775808\r\n$18446744073709551615\r\n");
}

TEST(RespEncoder, KeepsAnErrorOnOneLine) {
  std::string bytes;
  RespEncoder{bytes}.error("ERR a\r\nb");
  EXPECT_EQ(bytes, "-ERR a  b\r\n");
}

}  // namespace
}  // namespace rdbkit
