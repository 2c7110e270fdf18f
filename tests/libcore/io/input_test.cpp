#include "libcore/io/input.hpp"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <array>
#include <fstream>
#include <stop_token>
#include <string>
#include <thread>

#include "libcore/base/descriptor.hpp"
#include "libcore/base/executor.hpp"
#include "libcore/io/input_file.hpp"
#include "tests/support/scratch_folder.hpp"

namespace rdbkit {
namespace {

std::string bytes_from(const Input& input, std::uint64_t offset) {
  const auto source = input.read_from(offset, {});
  std::string bytes;
  std::array<char, 4> buffer{};
  while (const std::size_t size = source->read(buffer)) bytes.append(buffer.data(), size);
  return bytes;
}

class OpenedInput : public testing::Test {
 protected:
  std::filesystem::path new_pipe() {
    EXPECT_EQ(::mkfifo((folder / "pipe").c_str(), 0600), 0);
    return folder / "pipe";
  }

  test::ScratchFolder folder;
  std::stop_source stop;
};

TEST_F(OpenedInput, StaysTheSameFileWhenAnotherTakesItsName) {
  const auto input = open_input(folder.write("data", "the original"));
  ASSERT_TRUE(input->has_random_access());
  EXPECT_FALSE(input->has_changed());
  rename(folder.write("other", "another"), folder / "data");
  EXPECT_EQ(bytes_from(*input, 4), "original");
  EXPECT_EQ(bytes_from(*input, 0), "the original");
  EXPECT_TRUE(input->has_changed());
}

TEST_F(OpenedInput, HasChangedOnceItIsAppendedTo) {
  const auto input = open_input(folder.write("data", "start"));
  std::ofstream{folder / "data", std::ios::app} << " and more";
  EXPECT_TRUE(input->has_changed());
  EXPECT_EQ(bytes_from(*input, 0), "start");
}

TEST_F(OpenedInput, ANamedPipeGivesWhatALateWriterSends) {
  const auto input = open_input(new_pipe());
  EXPECT_FALSE(input->has_random_access());
  EXPECT_EQ(input->size(), std::nullopt);
  const std::jthread writer{[this] { std::ofstream{folder / "pipe"} << "at last"; }};
  EXPECT_EQ(bytes_from(*input, 0), "at last");
}

TEST_F(OpenedInput, AStopEndsTheWaitForAPipesWriter) {
  const auto source = open_input(new_pipe());
  const std::jthread stopper{[this] { stop.request_stop(); }};
  EXPECT_THROW((InputFile{source, {.reading = {.stop = stop.get_token()}}}), Cancelled);
}

TEST_F(OpenedInput, AStopEndsTheWaitForMoreBytesOnAnyThread) {
  const std::string sent(700 * kib, 'a');
  for (const unsigned threads : {1U, 2U}) {
    std::array<int, 2> ends{};
    ASSERT_EQ(::pipe(ends.data()), 0);
    const Descriptor reading{ends[0]};
    const Descriptor writing{ends[1]};
    std::stop_source this_stop;
    const std::jthread writer{[&] {
      write_fully(writing.get(), sent, "pipe");
      this_stop.request_stop();
    }};
    Executor executor{threads};
    InputFile file{"/dev/fd/" + std::to_string(reading.get()),
                   {.reading = {.executor = &executor, .stop = this_stop.get_token()}}};
    EXPECT_THROW(file.reader().skip(sent.size() + 1), Cancelled);
  }
}

TEST_F(OpenedInput, ADestroyedReaderDoesNotWaitForAWorkerOnASilentPipe) {
  const auto path = new_pipe();
  const Descriptor writing{::open(path.c_str(), O_RDWR | O_CLOEXEC)};
  const std::jthread writer{[&] { write_fully(writing.get(), std::string(mib, 'a'), "pipe"); }};
  Executor executor{2};
  InputFile file{path, {.reading = {.executor = &executor}}};
  file.reader().skip(mib);
}

}  // namespace
}  // namespace rdbkit
