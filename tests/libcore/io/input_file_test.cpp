#include "libcore/io/input_file.hpp"

#include <gtest/gtest.h>
#include <sys/stat.h>

#include <fstream>

#include "libcore/base/descriptor.hpp"
#include "libcore/base/executor.hpp"
#include "libcore/base/random.hpp"
#include "libcore/io/crc64.hpp"
#include "libcore/io/file_kind.hpp"
#include "libcore/io/output_file.hpp"
#include "libcore/io/spool.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/scratch_folder.hpp"

namespace rdbkit {
namespace {

using namespace std::string_literals;

std::string random_letters(std::size_t size) {
  Random random{size};
  std::string text(size, '\0');
  for (char& c : text) c = static_cast<char>('a' + random.below(4));
  return text;
}

std::string drain(ByteReader& input) {
  std::string content;
  while (!input.at_end()) content += input.take_some(mib);
  return content;
}

/// For what must hold whether or not other threads read ahead. The parameter is their number.
class ThreadedInput : public testing::TestWithParam<unsigned> {
 protected:
  Executor executor{GetParam()};
  InputOptions options{.reading = {.executor = &executor}};
};
INSTANTIATE_TEST_SUITE_P(Threads, ThreadedInput, testing::Values(1, 3));

std::string content_of(const std::filesystem::path& path) {
  return drain(InputFile{path}.reader());
}

TEST(Crc64, GivesTheCheckValueInAnyNumberOfCalls) {
  EXPECT_EQ(crc64(0, "123456789"), 0xE9C6D914C4B8D9CA);
  EXPECT_EQ(crc64(crc64(0, "1234"), "56789"), 0xE9C6D914C4B8D9CA);
}

TEST_P(ThreadedInput, TakesSkipsAndCopiesAcrossBlocks) {
  const test::ScratchFolder folder;
  const std::string content = random_letters(6 * mib);
  InputFile file{folder.write("data", content), options};
  ByteReader& input = file.reader();
  std::string copied;
  StringSink sink{copied};
  Random random{1};
  input.copy_while(sink, [&] {
    while (!input.at_end()) {
      const std::uint64_t at = input.offset();
      const auto size =
          std::min<std::uint64_t>(random.below(2 << random.below(21)), content.size() - at);
      if (random.below(3) == 0) {
        input.skip(size);
      } else {
        ASSERT_TRUE(input.take(size) == std::string_view{content}.substr(at, size)) << at;
      }
    }
  });
  EXPECT_TRUE(copied == content);
}

TEST_P(ThreadedInput, CopiesWithinACopy) {
  const test::ScratchFolder folder;
  const std::string content = random_letters(2 * mib);
  InputFile file{folder.write("data", content), options};
  ByteReader& input = file.reader();
  std::string outer;
  std::string inner;
  StringSink outer_sink{outer};
  StringSink inner_sink{inner};
  input.copy_while(outer_sink, [&] {
    input.skip(10);
    input.copy_while(inner_sink, [&] { input.skip(mib); });
    input.skip(mib - 10);
  });
  EXPECT_TRUE(outer == content);
  EXPECT_TRUE(inner == content.substr(10, mib));
}

TEST_P(ThreadedInput, FindsAChecksumWhereverItLiesInABlock) {
  const test::ScratchFolder folder;
  for (const std::size_t size : {std::size_t{5}, 512 * kib - 8, 512 * kib - 3, 512 * kib}) {
    std::string content = random_letters(size);
    append_le(content, crc64(0, content));
    InputFile file{folder.write("data", content + "more"), options};
    file.reader().skip(size + 7);
    EXPECT_FALSE(file.reader().ends_in_valid_checksum());
    file.reader().skip(1);
    EXPECT_TRUE(file.reader().ends_in_valid_checksum());
  }
}

TEST_P(ThreadedInput, AnAbsurdLengthFailsWithoutAllocating) {
  const test::ScratchFolder folder;
  InputFile file{folder.write("data", "abc"), options};
  file.reader().skip(1);
  EXPECT_THAT([&] { file.reader().take(SIZE_MAX); },
              test::fails_with(ErrorKind::damaged, "data: offset 1: unexpected end of file"));
  EXPECT_TRUE(file.reader().ran_out());
}

TEST_P(ThreadedInput, IgnoresWhatIsAppendedAfterOpening) {
  const test::ScratchFolder folder;
  const std::string content = random_letters(5 * mib);
  InputFile file{folder.write("data", content), options};
  std::ofstream{folder / "data", std::ios::app} << "later";
  EXPECT_EQ(drain(file.reader()).size(), content.size());
}

TEST_P(ThreadedInput, ReportsAFileThatShrinks) {
  const test::ScratchFolder folder;
  InputFile file{folder.write("data", std::string(8 * mib, 'a')), options};
  std::filesystem::resize_file(folder / "data", 7 * mib);
  EXPECT_THAT([&] { drain(file.reader()); }, test::fails_with(ErrorKind::system, "shrank"));
}

TEST_P(ThreadedInput, CanBeAbandonedWhileAPipeIsSilent) {
  std::array<int, 2> ends{};
  ASSERT_EQ(::pipe(ends.data()), 0);
  const Descriptor reading{ends[0]};
  const Descriptor writing{ends[1]};
  write_fully(writing.get(), "0123456789abcdef", "pipe");
  const InputFile file{"/dev/fd/" + std::to_string(reading.get()), options};
  EXPECT_EQ(file.facts().size, std::nullopt);
}

TEST(TextFiles, LoseTheirByteOrderMark) {
  const test::ScratchFolder folder;
  EXPECT_EQ(read_text_file(folder.write("utf8", "\xEF\xBB\xBFhz 5")), "hz 5");
  EXPECT_EQ(read_text_file(folder.write("utf16", "\xFF\xFEh\0z\0"s)), "hz");
}

TEST(MistakenFiles, AreNamed) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "empty"},
      {std::string(257, 'a') + "ustar", "tar archive"},
      {"PK\3\4...", "zip archive"},
      {"version https://git-lfs.github.com/spec/v1", "Git LFS"},
      {"\n<!DOCTYPE HTML><title>403</title>", "HTML"},
      {"REDIS0011\xFA\x09redis-ver\x05"
       "7.2.4\xFA\r\nredis-bits",
       "line ends"},
      {std::string(100, '\0'), "zero bytes"},
      {"hello", "starts \"hello\""}};
  for (const auto& [content, words] : cases) {
    ByteReader input{content};
    EXPECT_THAT(unrecognised_file(input).what(), testing::HasSubstr(words));
  }
}

TEST(Spool, GivesBackWhatOutgrewMemory) {
  const std::string content = random_letters(1000);
  Spool spool{64};
  for (std::size_t at = 0; at < content.size(); at += 50) spool.write(content.substr(at, 50));
  std::string copied;
  StringSink sink{copied};
  spool.copy_to(sink);
  EXPECT_EQ(copied, content);
  EXPECT_EQ(drain(*spool.reader()), content);
  EXPECT_EQ(spool.view(), content);
}

class CompressedFile : public testing::TestWithParam<const char*> {
 protected:
  std::string compress(std::string_view content) {
    const std::string name = "out"s + GetParam();
    OutputFile file{system_file_system(), folder / name, {.replace = true}};
    file.write(content);
    file.commit();
    return folder.read(name);
  }

  test::ScratchFolder folder;
};

TEST_P(CompressedFile, IsRecognisedByContentAndReadAcrossFrames) {
  const std::string content = random_letters(70 * kib);
  const std::string frames = compress(content) + compress("") + compress("tail");
  EXPECT_LT(frames.size(), content.size());
  EXPECT_TRUE(content_of(folder.write("plain-name", frames)) == content + "tail");
}

TEST_P(CompressedFile, CutAtAnyByteIsDamaged) {
  const std::string whole = compress(random_letters(150));
  for (std::size_t size = 6; size < whole.size(); ++size) {
    EXPECT_THAT([&] { content_of(folder.write("cut", whole.substr(0, size))); },
                test::fails_with(ErrorKind::damaged, "truncated"))
        << size << " of " << whole.size();
  }
}

TEST_P(CompressedFile, WithAFlippedBitIsDamaged) {
  std::string bytes = compress(random_letters(5000));
  bytes[bytes.size() / 2] ^= 1;
  EXPECT_THAT([&] { content_of(folder.write("flipped", bytes)); },
              test::fails_with(ErrorKind::damaged));
}

INSTANTIATE_TEST_SUITE_P(Formats, CompressedFile, testing::Values(".zst", ".gz", ".bz2", ".xz"));

}  // namespace
}  // namespace rdbkit
