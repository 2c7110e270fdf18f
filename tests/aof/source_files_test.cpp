#include "aof/source/source_files.hpp"

#include <gmock/gmock.h>

#include <filesystem>
#include <memory>
#include <stop_token>
#include <string>

#include "aof/source/dump_source.hpp"
#include "libcore/base/progress_meter.hpp"
#include "rdb/source/dump_file.hpp"
#include "tests/aof/log_bytes.hpp"
#include "tests/support/dump_bytes.hpp"
#include "tests/support/scratch_folder.hpp"

namespace rdbkit::aof {
namespace {

namespace spell = test::dump_bytes;

std::string dump_with_value_of(std::size_t size) {
  return spell::dump(spell::key(0, "key", spell::text(std::string(size, 'v'))), "REDIS0009");
}

/// Opens a source, while another file takes its name just after the first block has been read.
class ReplacedSource : public testing::Test {
 protected:
  SourceFiles open_and_replace(const std::string& name, const std::string& original,
                               const std::string& replacement) {
    target_ = folder.write(name, original);
    replacement_ = folder.write("replacement", replacement);
    SourceFiles source = open_source_files(target_, {.progress = &progress_});
    EXPECT_FALSE(exists(replacement_));
    return source;
  }

  test::ScratchFolder folder;

 private:
  std::filesystem::path target_;
  std::filesystem::path replacement_;
  ProgressMeter progress_{[this](const Progress& /*progress*/) {
                            if (exists(replacement_)) rename(replacement_, target_);
                          },
                          {}};
};

TEST_F(ReplacedSource, ALogIsNotTakenForTheDumpThatReplacesIt) {
  const std::string record = test::record_bytes({"SET", "a", "1"});
  const std::string log = dump_with_value_of(2 * mib) + record;
  const std::string dump = dump_with_value_of(2 * mib + record.size());
  ASSERT_EQ(log.size(), dump.size());
  EXPECT_EQ(open_and_replace("data", log, dump).kind, SourceFiles::Kind::log);
}

TEST_F(ReplacedSource, ADumpIsNotTakenForTheLogThatReplacesIt) {
  const std::string dump = dump_with_value_of(2 * mib);
  const std::string padded = dump + std::string(100, '\0');
  const std::string log = dump + test::record_bytes({"SET", "a", std::string(100, '1')});
  EXPECT_EQ(open_and_replace("data", padded, log).kind, SourceFiles::Kind::dump);
}

TEST_F(ReplacedSource, ASecondPassReadsTheFileThatWasOpened) {
  const std::string original = dump_with_value_of(mib);
  SourceFiles source = open_and_replace("data", original, "something else");
  const rdb::DumpFile first{std::move(source.files.parts.front().file), {}};
  EXPECT_TRUE(first.input().has_changed());

  const auto second = first.read_again();
  DiscardingSink keys;
  second->drain_into(keys);
  EXPECT_EQ(second->info().checksum, ChecksumState::verified);
  EXPECT_EQ(second->info().plain_size, original.size());
}

TEST(SalvagedSource, StopsOnRequestAfterTheFileHasBeenRead) {
  const test::ScratchFolder folder;
  std::string damaged = dump_with_value_of(1000);
  damaged.back() ^= 1;
  std::stop_source stop;
  ProgressMeter progress{{}, stop.get_token()};
  const OpenOptions options{.salvage = SalvageMode::resume, .progress = &progress};
  SourceFiles source = open_source_files(folder.write("dump.rdb", damaged), options);
  const auto dump = open_dump(std::move(source.files.parts.front().file), options);

  stop.request_stop();
  DiscardingSink keys;
  EXPECT_THROW(dump->drain_into(keys), Cancelled);
}

}  // namespace
}  // namespace rdbkit::aof
