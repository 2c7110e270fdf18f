#include "libcore/io/spill_queue.hpp"

#include <gtest/gtest.h>

#include <string>
#include <thread>

#include "libcore/base/bytes.hpp"

namespace rdbkit {
namespace {

char queued_byte(std::uint64_t offset) { return static_cast<char>(offset * 2654435761U >> 13); }

TEST(SpillQueue, GivesBackWhatAnotherThreadAppendsAlsoFromDiskAndTwice) {
  constexpr std::uint64_t first = 1000;
  constexpr std::uint64_t end = first + 6 * mib;
  SpillQueue queue{first};
  std::string all;
  for (std::uint64_t offset = first; offset < end; ++offset) all += queued_byte(offset);
  const std::jthread writer{[&] {
    for (std::size_t at = 0; at < all.size(); at += 70'001) queue.append(all.substr(at, 70'001));
  }};
  for (const bool releases : {false, true}) {
    std::string read;
    for (std::string buffer(50'000, '\0'); read.size() < all.size();) {
      read.append(buffer, 0,
                  queue.read_at(first + read.size(), buffer, std::chrono::milliseconds{5}));
      if (releases) queue.release_before(first + read.size());
    }
    EXPECT_TRUE(read == all);
  }
  EXPECT_EQ(queue.end(), end);
}

TEST(SpillQueue, KeepsItsOffsetsAfterEverythingWasReleased) {
  SpillQueue queue;
  queue.append("abc");
  queue.release_before(3);
  std::string buffer(8, '.');
  EXPECT_EQ(queue.read_at(3, buffer), 0U);
  queue.append("de");
  EXPECT_EQ(buffer.substr(0, queue.read_at(4, buffer)), "e");
}

}  // namespace
}  // namespace rdbkit
