#include "rdb/format/reader.hpp"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <bit>
#include <cmath>

#include "libcore/flow/value_shape.hpp"
#include "rdb/format/trailer.hpp"
#include "rdb/format/type_bytes.hpp"
#include "tests/support/dump_bytes.hpp"
#include "tests/support/errors.hpp"

namespace rdbkit::rdb {
namespace {

namespace spell = test::dump_bytes;
using namespace std::string_literals;

enum class Depth { skip, copy, measure, read };

/// Writes down what a reader yields, one line for each key.
class Transcript final : public KeySink, private ValueSink {
 public:
  explicit Transcript(Depth depth) : depth_(depth) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    lines.push_back(fmt::format("{} {} {}", header.db, name_of(header.type), header.name));
    if (header.deadline) lines.back() += fmt::format(" @{}", *header.deadline);
    if (header.idle_seconds) lines.back() += fmt::format(" idle {}", *header.idle_seconds);
    if (!header.metadata.empty()) lines.back() += fmt::format(" meta {}", header.metadata.size());
    if (header.type == ValueType::module) lines.back() += ' ' + header.module.name();
    lines.back() += ':';
    StringSink copied{lines.back()};
    if (depth_ == Depth::copy) value.copy(copied);
    if (depth_ == Depth::read) value.read(*this);
    if (depth_ == Depth::measure) {
      value.measure(shape_);
      note(std::to_string(shape_.count()));
    }
  }

  std::vector<std::string> lines;

 private:
  void note(std::string_view text) { lines.back().append(" ").append(text); }
  void string_piece(std::string_view piece) override { note(piece); }
  void element(std::string_view element) override { note(element); }
  void member(std::string_view member, double score) override {
    note(fmt::format("{}={}", member, score));
  }
  void field(std::string_view name, std::string_view value,
             std::optional<UnixMs> deadline) override {
    note(fmt::format("{}={}@{}", name, value, deadline.value_or(-1)));
  }
  void array_item(std::uint64_t index, std::string_view value) override {
    note(fmt::format("{}={}", index, value));
  }

  Depth depth_;
  ValueShape shape_;
};

std::vector<std::string> transcribe(const std::string& file, Depth depth = Depth::read) {
  ByteReader input{file, "test.rdb"};
  Transcript transcript{depth};
  Reader{input, {}}.drain_into(transcript);
  return transcript.lines;
}

template <class T>
std::string fixed_width(T number) {
  std::string bytes;
  append_le(bytes, number);
  return bytes;
}

std::string assorted_dump() {
  return spell::dump(
      "\xFE\x02\xFC" + fixed_width<UnixMs>(5000) + "\xFA" + spell::text("a") + spell::text("b") +
      "\xF8\x09" + spell::key(type_byte::string, "n", "\xC1\xD4\xFE") +
      spell::key(type_byte::string, "z",
                 "\xC3\x05\x1E\x00"
                 "a\xE0\x14\x00"s) +
      spell::key(type_byte::list_listpack_nodes, "l",
                 "\x02\x02" + spell::text(spell::listpack_of({"a", "7"})) + "\x01\x01x") +
      spell::key(type_byte::zset_text_scores, "t",
                 "\x02\x01p\x03"
                 "2.5\x01q\xFE") +
      spell::key(type_byte::hash_deadlines, "h",
                 fixed_width<UnixMs>(100) + "\x02\x00\x01p\x01q\x03\x01r\x01s"s) +
      "\xF3\x01\x19\xBF\xBF\x01\x02\x2A\x00"s +
      spell::key(type_byte::array, "a", "\x02\x00\x01\x02"s + fixed_width(1.0) + "\x09\x03\x01v"));
}

TEST(Reader, YieldsEveryKeyWithWhatPrecedesIt) {
  EXPECT_THAT(
      transcribe(assorted_dump()),
      testing::ElementsAre("2 string n @5000 idle 9: -300", "2 string z: " + std::string(30, 'a'),
                           "2 list l: a 7 x", "2 zset t: p=2.5 q=inf", "2 hash h: p=q@-1 r=s@102",
                           "2 array a meta 8: 1=1.0 9=v"));
}

TEST(Reader, MeasuresWhatItWouldRead) {
  EXPECT_THAT(transcribe(assorted_dump(), Depth::measure),
              testing::ElementsAre("2 string n @5000 idle 9: 4", "2 string z: 30", "2 list l: 3",
                                   "2 zset t: 2", "2 hash h: 2", "2 array a meta 8: 2"));
}

TEST(Reader, CopiesAModuleValueWithoutTheModule) {
  const std::string value = spell::length(0xBDE72DA2BB1EB400) + "\x02\x07\x05\x01x\x00"s;
  EXPECT_THAT(transcribe(spell::dump(spell::key(type_byte::module, "m", value)), Depth::copy),
              testing::ElementsAre("0 module m vectorset:" + value));
}

TEST(Reader, TheMagicDecidesWhatType22Means) {
  const std::string valkey = spell::key(22, "h", "\x01\x01p\x01q" + fixed_width<UnixMs>(9));
  const std::string redis = spell::key(22, "h", "\x01\x09\x01p\x01q");
  EXPECT_THAT(transcribe(spell::dump(valkey, "VALKEY080")),
              testing::ElementsAre("0 hash h: p=q@9"));
  EXPECT_THAT(transcribe(spell::dump(redis, "REDIS0012")), testing::ElementsAre("0 hash h: p=q@9"));
}

std::string dump_with_templates() {
  return spell::dump("\xF2\x07\x02\x01p\x02qq" +
                         spell::key(30, "a", spell::text(spell::listpack_of({"7", "x", "-3"}))) +
                         spell::key(32, "b", "\x07\xC0\x01\x01y"),
                     "REDIS0015");
}

/// Dragonfly writes no checksum. This one has, so that every flipped bit shows.
std::string dump_of_dragonfly() {
  return spell::dump("\xFA" + spell::text("df-ver") + spell::text("df-v1.34.1") + "\xDC" +
                         fixed_width<std::uint32_t>(1) + spell::key(30, "j", spell::text("[1]")) +
                         spell::key(31, "h", "\x02\x01p\x01q\xC0\x05\x01r\x01s\xC0\xFF") +
                         spell::key(35, "sketch", "\x01\x01\x09" + fixed_width<std::int64_t>(9)) +
                         spell::key(32, "s", "\x01\x01m\xC0\x05"),
                     "REDIS0009");
}

TEST(Reader, TheWriterDecidesWhatTypes30And32Mean) {
  EXPECT_THAT(transcribe(dump_with_templates()),
              testing::ElementsAre("0 hash a: p=x@-1 qq=-3@-1", "0 hash b: p=1@-1 qq=y@-1"));
  EXPECT_THAT(transcribe(dump_with_templates(), Depth::measure),
              testing::ElementsAre("0 hash a: 2", "0 hash b: 2"));
  EXPECT_THAT(transcribe(dump_of_dragonfly()),
              testing::ElementsAre("0 module j ReJSON-RL:", "0 hash h: p=q@1675209605000 r=s@-1",
                                   "0 set s: m"));
}

void expect_all_damage_refused(const std::string& whole, std::initializer_list<Depth> depths) {
  const auto is_refused = testing::Throws<Error>(testing::AllOf(
      testing::Property(&Error::file, "test.rdb"),
      testing::Property(&Error::offset, testing::Optional(testing::Le(whole.size())))));
  for (const Depth depth : depths) {
    for (std::size_t at = 0; at < whole.size(); ++at) {
      EXPECT_THAT([&] { transcribe(whole.substr(0, at), depth); }, is_refused) << "cut at " << at;
      for (int bit = 0; bit < 8; ++bit) {
        std::string flipped = whole;
        flipped[at] = static_cast<char>(flipped[at] ^ (1 << bit));
        const auto version = parse_unsigned(flipped.substr(5, 4));
        if (version && *version != 0 && *version < first_version_with_checksum) continue;
        EXPECT_THAT([&] { transcribe(flipped, depth); }, is_refused) << "flip at " << at;
      }
    }
  }
}

TEST(Reader, EveryCutAndEveryFlippedBitIsRefusedAtEveryDepth) {
  expect_all_damage_refused(assorted_dump(),
                            {Depth::skip, Depth::copy, Depth::measure, Depth::read});
  for (const std::string& dump : {dump_with_templates(), dump_of_dragonfly()}) {
    expect_all_damage_refused(dump, {Depth::skip, Depth::measure, Depth::read});
  }
}

TEST(Reader, SaysWhereAndWhyItStops) {
  const auto refusal = [](const std::string& records) {
    return [records] { transcribe(spell::dump(records)); };
  };
  EXPECT_THAT(refusal(spell::key(type_byte::zset, "k", "\x01\x01m" + fixed_width<double>(NAN))),
              test::fails_with(ErrorKind::damaged, "key \"k\": a sorted set has a NaN score"));
  EXPECT_THAT(refusal(spell::key(type_byte::set, "k", spell::length(UINT64_MAX))),
              test::fails_with(ErrorKind::damaged, "claims 18446744073709551615 items"));
  EXPECT_THAT(refusal(spell::key(type_byte::string, "k", "\xC3\x01" + spell::length(1 << 30))),
              test::fails_with(ErrorKind::damaged, "cannot hold the claimed length"));
  EXPECT_THAT(
      refusal(spell::key(type_byte::hash_listpack, "k", spell::text(spell::listpack_of({"a"})))),
      test::fails_with(ErrorKind::damaged, "offset 9: key \"k\": invalid listpack"));
  EXPECT_THAT(refusal("\x63"), test::fails_with(ErrorKind::unsupported,
                                                "offset 9: unknown value type or opcode 99"));
  EXPECT_THAT(refusal(std::string(64, '\0')), test::fails_with(ErrorKind::damaged, "zeros"));
  EXPECT_THAT([] { transcribe(spell::dump("", "REDIS0018")); },
              test::fails_with(ErrorKind::unsupported, "unknown format version \"REDIS0018\""));
}

TEST(Reader, TellsWhatFollowsADump) {
  const auto trailer_of = [](const std::string& bytes) {
    ByteReader input{bytes};
    return read_trailer(input);
  };
  EXPECT_EQ(trailer_of(""), Trailer::nothing);
  EXPECT_EQ(trailer_of(std::string(40, 'f')), Trailer::mark);
  EXPECT_EQ(trailer_of(std::string(40, 'f') + '\n'), Trailer::padding);
  EXPECT_EQ(trailer_of(std::string(99, '\0')), Trailer::padding);
  EXPECT_EQ(trailer_of(std::string(99, '\0') + "REDIS0011"), Trailer::dump);
  EXPECT_EQ(trailer_of("*junk\r\n"), Trailer::other);
  EXPECT_EQ(trailer_of("*1\r\n"), Trailer::log);
  EXPECT_EQ(trailer_of(std::string(41, 'f')), Trailer::other);
}

}  // namespace
}  // namespace rdbkit::rdb
