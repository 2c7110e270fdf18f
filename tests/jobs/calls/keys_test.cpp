#include "rdbkit/keys.hpp"

#include <gmock/gmock.h>

#include <algorithm>
#include <stdexcept>

#include "rdbkit/big_keys.hpp"
#include "tests/jobs/calls/sample_sources.hpp"
#include "tests/support/errors.hpp"

namespace rdbkit {
namespace {

using test::samples;

ReadingOptions only_big_keys() { return {.source = {.keys = {.patterns = {"?:big"}}}}; }

/// Writes down what it hears.
class Transcript final : public KeyListener {
 public:
  void begin_source(const SourceFacts& source) override { lines.push_back(source.name); }
  void key(std::string_view name, const KeyFigures& /*figures*/) override {
    lines.emplace_back(name);
  }
  void end_source() override { lines.emplace_back("end"); }

  std::vector<std::string> lines;
};

TEST(ReadKeys, TakesSourcesInOrderAndCountsWhatItLeftOut) {
  std::vector<std::string> seen;
  const auto note = [&](Key& key) {
    seen.push_back(std::to_string(key.source()).append(key.name()));
  };
  const Reading reading = read_keys({samples().second, samples().log}, note, only_big_keys());
  EXPECT_THAT(seen, testing::ElementsAre("0b:big", "1a:big"));
  ASSERT_EQ(reading.sources.size(), 2U);
  EXPECT_EQ(reading.sources[0].checksum, SourceFacts::Checksum::verified);
  EXPECT_EQ(reading.sources[1].kind, SourceFacts::Kind::log);
  EXPECT_EQ(reading.sources[1].filtered_keys, test::SampleSources::keys_in_each - 1U);
}

TEST(ReadKeys, AValuePassesOnlyOnce) {
  ValueVisitor nobody;
  const auto read_late = [&](Key& key) {
    key.figures();
    key.read(nobody);
  };
  const auto measure_late = [&](Key& key) {
    key.read(nobody);
    key.figures();
  };
  const auto read_twice = [&](Key& key) {
    key.read(nobody);
    key.read(nobody);
  };
  EXPECT_THAT([&] { read_keys({samples().first}, read_late); },
              test::fails_with(ErrorKind::usage, "only once"));
  EXPECT_THAT([&] { read_keys({samples().first}, measure_late); },
              test::fails_with(ErrorKind::usage, "only once"));
  EXPECT_THAT([&] { read_keys({samples().first}, read_twice); },
              test::fails_with(ErrorKind::usage, "only once"));
}

TEST(ReadKeys, DoesNotGoOnFromTheMiddleOfAValue) {
  class Impatient final : public ValueVisitor {
    void field(std::string_view /*name*/, std::string_view /*value*/,
               std::optional<UnixMs> /*deadline*/) override {
      throw std::range_error{"enough"};
    }
  };
  const auto swallow = [](Key& key) {
    Impatient visitor;
    EXPECT_THROW(key.read(visitor), std::range_error);
  };
  EXPECT_THAT([&] { read_keys({samples().first}, swallow, only_big_keys()); },
              test::fails_with(ErrorKind::usage, "inside a value"));
}

TEST(ReadKeys, DamageInAValueEndsTheJobWithItsPlaceEvenIfTheCallerCatchesIt) {
  const test::ScratchFolder folder;
  const std::string cut =
      folder.write("cut.rdb", samples().folder.read("first.rdb").substr(0, 500));
  const auto swallow = [](Key& key) {
    ValueVisitor nobody;
    EXPECT_THROW(key.read(nobody), Error);
  };
  EXPECT_THAT([&] { read_keys({cut}, swallow); }, test::fails_with(ErrorKind::damaged, "key \"a:"));
}

TEST(ReadKeys, ShowsNoFurtherKeyOnceAskedToStop) {
  std::stop_source stop;
  int seen = 0;
  const auto stop_at_the_third = [&](Key&) {
    if (++seen == 3) stop.request_stop();
  };
  EXPECT_THROW(read_keys({samples().first}, stop_at_the_third, {}, {.stop = stop.get_token()}),
               Cancelled);
  EXPECT_EQ(seen, 3);
}

TEST(KeyListener, GetsAllThatPrecedesDamageOnAnyNumberOfThreads) {
  const test::ScratchFolder folder;
  const Sources cut{
      folder.write("cut.rdb", samples().folder.read("first.rdb").substr(0, 2'000'000))};
  std::vector<std::string> names{cut.front()};
  const auto note = [&](Key& key) {
    key.figures();
    names.emplace_back(key.name());
  };
  EXPECT_THROW(read_keys(cut, note), Error);
  ASSERT_GT(names.size(), 1000U);
  for (const unsigned threads : {1U, 2U}) {
    Transcript heard;
    EXPECT_THROW(estimate_keys(cut, heard, {}, {.threads = threads}), Error);
    EXPECT_EQ(heard.lines, names);
  }
}

TEST(KeyListener, HearsEachSourceInOrderOnAnyNumberOfThreads) {
  const Sources sources{samples().log, samples().second, samples().first};
  for (const unsigned threads : {1U, 2U, 5U}) {
    Transcript estimated;
    const Reading reading =
        estimate_keys(sources, estimated, only_big_keys(), {.threads = threads});
    EXPECT_THAT(estimated.lines,
                testing::ElementsAre(reading.sources[0].name, "a:big", "end", sources[1], "b:big",
                                     "end", sources[2], "a:big", "end"));
    Transcript found;
    find_big_keys(sources, {.listener = &found}, {.threads = threads});
    EXPECT_EQ(found.lines, estimated.lines);
  }
}

}  // namespace
}  // namespace rdbkit
