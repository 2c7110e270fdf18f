#include "libcore/flow/seen_keys.hpp"

#include <gtest/gtest.h>

#include <string>

namespace rdbkit {
namespace {

TEST(SeenKeys, RemembersEachKeysNumberWhileItGrows) {
  constexpr std::uint64_t count = 50'000;
  constexpr std::uint64_t large = std::uint64_t{1} << 39;
  SeenKeys seen;
  for (std::uint64_t n = 0; n < count; ++n) {
    ASSERT_FALSE(seen.find_or_add(0, std::to_string(n), n));
    ASSERT_FALSE(seen.find_or_add(1, std::to_string(n), large + n));
  }
  for (std::uint64_t n = 0; n < count; ++n) {
    ASSERT_EQ(seen.find_or_add(0, std::to_string(n), 7), n);
    ASSERT_EQ(seen.find_or_add(1, std::to_string(n), 7), large + n);
  }
}

}  // namespace
}  // namespace rdbkit
