// Runs the commands that write on a disk that fails in every way, at every step.

#include <gmock/gmock.h>

#include <map>
#include <sstream>

#include "libcore/base/output_paths.hpp"
#include "libcore/base/random.hpp"
#include "tests/support/dump_bytes.hpp"
#include "tests/support/faulty_disk.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/process.hpp"

namespace rdbkit::tools {
namespace {

using test::Fault;
using test::FaultyDisk;

struct WritingJob {
  std::string name;
  CommandMain command;
  /// Words that start with @ name something in the scratch folder.
  std::vector<std::string> words;
};

void PrintTo(const WritingJob& job, std::ostream* out) { *out << job.name; }

/// For each name in a folder, the content of the file or of all the files below it.
using FolderContent = std::map<std::string, std::map<std::string, std::string>>;

std::string sample_dump(std::uint64_t seed, std::size_t largest_value) {
  namespace spell = test::dump_bytes;
  Random random{seed};
  std::string large(largest_value, '\0');
  for (char& byte : large) byte = static_cast<char>(random.next());
  std::string records = spell::key(0, "large", spell::text(large));
  records += std::string{"\xFC\1\0\0\0\0\0\0\0", 9} +
             spell::key(0, "old" + std::to_string(seed), spell::text(""));
  for (int i = 0; i < 20; ++i)
    records += spell::key(0, std::to_string(random.next()), spell::text("value"));
  return spell::dump(records, "REDIS0011");
}

class DiskFault : public testing::TestWithParam<std::tuple<WritingJob, bool>> {
 protected:
  void SetUp() override {
    const WritingJob& job = std::get<0>(GetParam());
    if (std::get<1>(GetParam())) {
      folder_.write("in.rdb", sample_dump(1, 100));
      FaultyDisk earlier;
      ASSERT_EQ(run(earlier), ExitStatus::done) << messages_.str();
    }
    // Large enough for several writes, except where a slow compressor would have to chew on it.
    folder_.write("in.rdb", sample_dump(2, job.name.starts_with("Large") ? 1100 * 1024 : 100));
    before_ = content();
    std::filesystem::copy(folder_.path(), original_.path(), recursive);

    FaultyDisk sound;
    ASSERT_EQ(run(sound), ExitStatus::done) << messages_.str();
    after_ = content();
    ASSERT_TRUE(after_ != before_);
    operations_ = sound.operations();
    bytes_ = sound.bytes_written();
    sound.forget_unsynced_data();
    sound.forget_unsynced_names();
    ASSERT_TRUE(content() == after_) << "success was reported before the result was durable";
  }

  void TearDown() override { RecordProperty("faults", faults_); }

  ExitStatus run(FaultyDisk& disk) {
    const WritingJob& job = std::get<0>(GetParam());
    std::vector<std::string> arguments;
    arguments.reserve(job.words.size());
    for (const std::string& word : job.words) {
      arguments.push_back(word.starts_with('@') ? (folder_ / word.substr(1)).string() : word);
    }
    arguments.emplace_back("--force");
    messages_.str({});
    Environment environment{disk, clock_, messages_, messages_};
    return run_command(job.name, job.command, arguments, environment);
  }

  ExitStatus run_from_the_start(FaultyDisk& disk) {
    for (const std::string& name : folder_.names()) std::filesystem::remove_all(folder_ / name);
    std::filesystem::copy(original_.path(), folder_.path(), recursive);
    ++faults_;
    return run(disk);
  }

  FolderContent content() const {
    FolderContent found;
    for (const std::string& name : folder_.names()) {
      if (is_temporary_path(name)) continue;
      auto& files = found[name];
      if (!std::filesystem::is_directory(folder_ / name)) {
        files[name] = folder_.read(name);
        continue;
      }
      for (const auto& entry : std::filesystem::directory_iterator{folder_ / name}) {
        files[entry.path().filename()] = folder_.read(entry.path().native());
      }
    }
    return found;
  }

  /// Each output is the old one or the whole new one, and the source is as it was.
  void expect_nothing_torn() const {
    FolderContent now = content();
    for (const auto& [name, whole] : after_) {
      const bool is_new = now.contains(name) && now.at(name) == whole;
      const bool is_old = before_.contains(name)
                              ? now.contains(name) && now.at(name) == before_.at(name)
                              : !now.contains(name);
      EXPECT_TRUE(is_new || is_old) << name << " is torn";
      now.erase(name);
    }
    EXPECT_TRUE(now.empty());
  }

  /// Only failing to remove a temporary name, once the result is in place, is no failure.
  void expect_an_honest(ExitStatus status) const {
    if (status == ExitStatus::done) {
      EXPECT_TRUE(content() == after_);
    } else {
      EXPECT_EQ(status, ExitStatus::system_failure) << messages_.str();
    }
  }

  static constexpr auto recursive = std::filesystem::copy_options::recursive;
  test::ScratchFolder folder_;
  test::ScratchFolder original_;
  ManualClock clock_{1'800'000'000'000};
  std::ostringstream messages_;
  FolderContent before_;
  FolderContent after_;
  std::uint64_t operations_ = 0;
  std::uint64_t bytes_ = 0;
  int faults_ = 0;
};

TEST_P(DiskFault, AFailedOperationIsReportedAndTearsNothing) {
  for (std::uint64_t operation = 0; operation < operations_; ++operation) {
    SCOPED_TRACE(operation);
    FaultyDisk disk{{.operation = operation}};
    const ExitStatus status = run_from_the_start(disk);
    expect_an_honest(status);
    EXPECT_EQ(status == ExitStatus::done, disk.failed_only_to_remove());
    expect_nothing_torn();
    EXPECT_TRUE(status == ExitStatus::done || folder_.names().size() == content().size());
  }
}

TEST_P(DiskFault, AFullDiskLeavesTheOldResult) {
  for (const std::uint64_t capacity : {std::uint64_t{0}, bytes_ / 3, bytes_ / 2, bytes_ - 1}) {
    SCOPED_TRACE(capacity);
    FaultyDisk disk{{.capacity = capacity}};
    EXPECT_EQ(run_from_the_start(disk), ExitStatus::system_failure);
    EXPECT_THAT(messages_.str(), testing::HasSubstr("No space left"));
    expect_nothing_torn();
    EXPECT_EQ(folder_.names().size(), content().size());
  }
}

TEST_P(DiskFault, APowerCutTearsNothing) {
  for (std::uint64_t operation = 0; operation < operations_; ++operation) {
    SCOPED_TRACE(operation);
    FaultyDisk disk{{.operation = operation, .cuts_power = true}};
    const ExitStatus status = run_from_the_start(disk);
    disk.forget_unsynced_data();
    expect_nothing_torn();
    disk.forget_unsynced_names();
    expect_nothing_torn();
    expect_an_honest(status);
  }
}

std::vector<WritingJob> writing_jobs() {
  return {
      {"LargeDump", rdb_convert_main, {"@in.rdb", "-o", "@out.rdb"}},
      {"DumpAndStats", rdb_convert_main, {"@in.rdb", "-o", "@out.zst", "--stats", "@stats.json"}},
      {"GzipDump", rdb_convert_main, {"@in.rdb", "-o", "@out.gz"}},
      {"Split", rdb_convert_main, {"@in.rdb", "-o", "@shards", "--split", "3"}},
      {"LargeLogFolder", aof_rewrite_main, {"@in.rdb", "-o", "@log", "--seed", "1"}},
      {"LogAndDeletions",
       aof_rewrite_main,
       {"@in.rdb", "-o", "@out.aof", "--layout", "single", "--base", "resp", "--deletions",
        "@deletions.aof", "--seed", "1"}},
      {"Report", rdb_inspect_main, {"report", "@in.rdb", "-o", "@report.html"}},
  };
}

INSTANTIATE_TEST_SUITE_P(Commands, DiskFault,
                         testing::Combine(testing::ValuesIn(writing_jobs()), testing::Bool()),
                         [](const auto& run) {
                           return std::get<0>(run.param).name +
                                  (std::get<1>(run.param) ? "OverAnOldResult" : "");
                         });

}  // namespace
}  // namespace rdbkit::tools
