#include "rdb/format/encoder.hpp"

#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "libcore/base/random.hpp"
#include "libcore/io/crc64.hpp"
#include "rdb/format/decoder.hpp"
#include "rdb/format/payload.hpp"
#include "tests/support/errors.hpp"

namespace rdbkit::rdb {
namespace {

std::string letters_from(Random& random, std::size_t size, std::uint64_t alphabet) {
  std::string text(size, '\0');
  for (char& letter : text) letter = static_cast<char>('0' + random.below(alphabet));
  return text;
}

std::string encode_numbered(const std::vector<std::string>& strings, unsigned threads) {
  std::string bytes;
  StringSink sink{bytes};
  Executor executor{threads};
  Encoder encoder{sink, {.executor = &executor}};
  for (std::size_t i = 0; i < strings.size(); ++i) {
    encoder.length(std::uint64_t{i} << (i % 48));
    encoder.string(strings[i]);
  }
  encoder.flush();
  EXPECT_EQ(encoder.checksum(), crc64(0, bytes));
  return bytes;
}

TEST(Encoder, WritesTheSameBytesOverManyChunksWithAnyNumberOfThreads) {
  Random random{1};
  std::vector<std::string> strings(60'000);
  for (std::string& text : strings) {
    text = letters_from(random, random.below(random.below(4) == 0 ? 400 : 12), 1 + random.below(3));
  }
  strings[500] = letters_from(random, Chunk::usual_capacity + 1, 2);

  const std::string bytes = encode_numbered(strings, 1);
  EXPECT_TRUE(encode_numbered(strings, 4) == bytes);
  ByteReader input{bytes};
  Decoder decoder{input};
  for (std::size_t i = 0; i < strings.size(); ++i) {
    ASSERT_EQ(decoder.length(), std::uint64_t{i} << (i % 48));
    ASSERT_EQ(decoder.string(), strings[i]);
  }
  EXPECT_TRUE(input.at_end());
}

TEST(Encoder, WritesAHugeStringTheSameHoweverItArrives) {
  Random random{2};
  const std::string noise = letters_from(random, 600'000, 200);
  const std::string text(600'000, 'x');
  for (const std::string& whole : {text + noise, noise + text, text}) {
    std::string bytes;
    StringSink sink{bytes};
    Encoder encoder{sink, {}};
    encoder.length(0);
    encoder.begin_string(whole.size());
    for (std::size_t at = 0; at < whole.size(); at += 70'001) {
      encoder.string_piece(std::string_view{whole}.substr(at, 70'001));
    }
    encoder.end_string();
    encoder.flush();

    EXPECT_TRUE(bytes == encode_numbered({whole}, 1));
    ByteReader input{std::string_view{bytes}.substr(1)};
    EXPECT_TRUE(Decoder{input}.string() == whole);
  }
}

/// What Redis 7.0.15 answers to DUMP after SADD key a.
constexpr std::string_view real_set_payload{
    "\x02\x01\x01\x61\x0a\x00\x62\x96\xe9\x7e\x44\xd2\x1a\x6d", 14};

TEST(Payload, IsReEncodedAsTheServerWroteIt) {
  Payload payload{real_set_payload};
  EXPECT_EQ(payload.header().type, ValueType::set);
  PayloadEncoder encoder{parse_server("redis-7.0")};
  EXPECT_EQ(encoder.encode(payload.header(), payload.value()), real_set_payload);
}

TEST(Payload, IsRefusedWhenShortOrChanged) {
  std::string changed{real_set_payload};
  changed[3] = 'b';
  EXPECT_THAT([&] { payload_format(changed); }, test::fails_with(ErrorKind::damaged, "checksum"));
  EXPECT_THAT([] { payload_format("short"); }, test::fails_with(ErrorKind::damaged, "short"));
}

}  // namespace
}  // namespace rdbkit::rdb
