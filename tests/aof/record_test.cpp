#include "aof/log/record.hpp"

#include <gmock/gmock.h>

#include <array>
#include <random>

#include "aof/log/record_reader.hpp"
#include "aof/log/resync.hpp"
#include "libcore/io/input_file.hpp"
#include "tests/aof/log_bytes.hpp"
#include "tests/support/scratch_folder.hpp"

namespace rdbkit::aof {
namespace {

using test::record_bytes;
using testing::ElementsAre;

TEST(Framing, ArgumentsAreBytesOfAnyKind) {
  const std::string record = record_bytes({"SET", "", std::string_view{"\r\n*1\0", 5}});
  const std::string bytes = record + "and whatever follows the record";
  std::vector<std::string_view> words;
  const Framing framing = frame_record(bytes, words);
  EXPECT_EQ(framing.kind, Framing::Kind::whole);
  EXPECT_EQ(framing.size, record.size());
  EXPECT_THAT(words, ElementsAre("SET", "", std::string_view{"\r\n*1\0", 5}));
}

TEST(Framing, EveryProperPrefixIsIncompleteAndAddsNoWords) {
  for (const std::string& whole :
       {record_bytes({"SET", std::string(10, 'k'), std::string(100, 'v')}), {"#TS:1700\r\n"}}) {
    for (std::size_t size = 0; size < whole.size(); ++size) {
      std::vector<std::string_view> words;
      const Framing framing = frame_record(std::string_view{whole}.substr(0, size), words);
      EXPECT_EQ(framing.kind, Framing::Kind::incomplete) << size;
      EXPECT_GT(framing.size, size);
      EXPECT_LE(framing.size, whole.size());
      EXPECT_TRUE(words.empty());
    }
  }
}

TEST(Framing, TheFirstWrongByteIsNamed) {
  const std::pair<std::string, std::size_t> cases[] = {{"SET a 1\r\n", 0},
                                                       {"*\r\n", 1},
                                                       {"*-1\r\n", 1},
                                                       {"*0\r\n", 4},
                                                       {"*1\n", 2},
                                                       {"*1\r\n+OK\r\n", 4},
                                                       {"*1\r\n$x\r\n", 5},
                                                       {"*1\r\n$1\r\nab", 9},
                                                       {"*1\r\n$1\r\na\rb", 10},
                                                       {"*1\r\n$1x\r\n", 6},
                                                       {"*99999999999\r\n", 10},
                                                       {"#TS:soon\r\n", 4}};
  for (const auto& [start, fault] : cases) {
    std::vector<std::string_view> words;
    const Framing framing = frame_record(start + std::string(200, ' '), words);
    EXPECT_EQ(framing.kind, Framing::Kind::malformed) << start;
    EXPECT_EQ(framing.fault, fault) << start;
  }
}

TEST(Framing, OnlyATimestampAnnotationHasATime) {
  EXPECT_EQ(timestamp_of("#TS:1700000000\r\n"), 1'700'000'000'000);
  EXPECT_EQ(timestamp_of("# a note\r\n"), std::nullopt);
  EXPECT_EQ(timestamp_of("#TS:9223372036854775807\r\n"), std::nullopt);
}

TEST(RecordReader, RecordsOfAnySizeComeInOrderUpToATornOne) {
  std::mt19937 random{1};
  std::string log;
  std::vector<std::string> values;
  for (int i = 0; i < 3000; ++i) {
    values.emplace_back(i % 1000 == 500 ? 700'000 : random() % 1000, static_cast<char>(i));
    log += record_bytes({"SET", "key", values.back()});
  }
  const test::ScratchFolder folder;
  const auto path = folder.write("log", log + "*3\r\n$3\r\nSE");

  Executor alone{1};
  Executor helped{3};
  for (Executor* executor : std::array<Executor*, 3>{nullptr, &alone, &helped}) {
    InputFile file{path, {.reading = {.executor = executor}}};
    RecordReader reader{file.reader(), [](std::span<Record> /*records*/) {}, executor};
    std::size_t count = 0;
    std::uint64_t offset = 0;
    for (auto batch = reader.next_batch(); !batch.empty(); batch = reader.next_batch()) {
      for (const Record& record : batch) {
        ASSERT_TRUE(record.words.back() == values.at(count++));
        ASSERT_EQ(std::exchange(offset, record.end()), record.offset);
      }
    }
    EXPECT_EQ(count, values.size());
    EXPECT_EQ(file.reader().offset(), log.size());
    EXPECT_EQ(reader.obstacle().value_or(Framing{}).kind, Framing::Kind::incomplete);
  }
}

TEST(Resync, RecordsInsideAValueAreSteppedOver) {
  const std::string inner = record_bytes({"FLUSHALL"});
  std::string carrier = record_bytes({"SET", "key", inner + inner});
  carrier.replace(0, 4, 4, '\0');
  EXPECT_EQ(find_first_records(carrier + record_bytes({"DEL", "key"})), carrier.size());
  EXPECT_EQ(find_first_records(carrier), std::nullopt);
}

}  // namespace
}  // namespace rdbkit::aof
