#include "libcore/io/output_file.hpp"

#include <gtest/gtest.h>

#include "libcore/base/bytes.hpp"
#include "libcore/base/executor.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/scratch_folder.hpp"

namespace rdbkit {
namespace {

class Output : public testing::Test {
 protected:
  void publish(const std::filesystem::path& path, std::string_view content,
               const OutputOptions& options) {
    OutputFile file{files, path, options};
    file.write(content);
    file.commit();
  }
  static unsigned mode_of(const std::filesystem::path& path) {
    return static_cast<unsigned>(std::filesystem::status(path).permissions());
  }

  FileSystem& files = system_file_system();
  test::ScratchFolder folder;
  Executor executor{2};
};

TEST_F(Output, ANameWithAFinalSlashIsNoFile) {
  EXPECT_THAT([&] { publish(folder / "new/", "data", {}); },
              test::fails_with(ErrorKind::usage, "names a directory"));
  EXPECT_THAT(folder.names(), testing::IsEmpty());
}

TEST_F(Output, AnAbandonedFileLeavesNothing) {
  OutputFile{files, folder / "out", {.executor = &executor}}.write(std::string(2 * mib, 'a'));
  EXPECT_THAT(folder.names(), testing::IsEmpty());
}

TEST_F(Output, AnExistingFileIsReplacedOnlyOnRequest) {
  folder.write("out", "old");
  EXPECT_THAT([&] { publish(folder / "out", "new", {}); },
              test::fails_offering(ErrorKind::usage, Remedy::replace));
  EXPECT_EQ(folder.read("out"), "old");
  const std::string content(3 * mib + 1, 'n');
  publish(folder / "out", content, {.replace = true, .executor = &executor});
  EXPECT_TRUE(folder.read("out") == content);
  EXPECT_THAT(folder.names(), testing::ElementsAre("out"));
}

TEST_F(Output, AFileThatAppearsMeanwhileIsNotOverwritten) {
  OutputFile file{files, folder / "out", {}};
  folder.write("out", "theirs");
  EXPECT_THAT([&] { file.commit(); }, test::fails_with(ErrorKind::system, "exists"));
  EXPECT_EQ(folder.read("out"), "theirs");
}

TEST_F(Output, IsNoMoreReadableThanItsSourceOrWhatItReplaces) {
  publish(folder / "out", "a", {.access = {0644}});
  EXPECT_EQ(mode_of(folder / "out"), 0644U);
  publish(folder / "out", "b", {.replace = true, .access = {0640}});
  EXPECT_EQ(mode_of(folder / "out"), 0640U);
  publish(folder / "out", "c", {.replace = true, .access = {0666}});
  EXPECT_EQ(mode_of(folder / "out"), 0640U);
}

TEST_F(Output, ALinkToTheDestinationSurvives) {
  std::filesystem::create_symlink(folder.write("real", "old"), folder / "link");
  publish(folder / "link", "new", {.replace = true});
  EXPECT_TRUE(std::filesystem::is_symlink(folder / "link"));
  EXPECT_EQ(folder.read("real"), "new");
}

TEST_F(Output, AFailureNamesTheDestination) {
  EXPECT_THAT([&] { publish(folder / "missing/out", "", {}); },
              test::fails_with(ErrorKind::system, "missing/out: cannot create"));
}

TEST_F(Output, ADirectoryIsReplacedWhole) {
  for (const char* name : {"first", "second"}) {
    OutputDirectory directory{files, folder / "out/", {.replace = true}};
    publish(directory.staging_path() / name, name, {});
    directory.commit();
  }
  EXPECT_EQ(folder.read("out/second"), "second");
  EXPECT_FALSE(std::filesystem::exists(folder / "out/first"));
  EXPECT_THAT(folder.names(), testing::ElementsAre("out"));
}

}  // namespace
}  // namespace rdbkit
