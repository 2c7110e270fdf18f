#include "libcore/containers/growable_block.hpp"

#include <gmock/gmock.h>

#include <cstdint>
#include <new>

#include "libcore/containers/believed_size.hpp"

namespace rdbkit::test {
namespace {

TEST(GrowableBlock, KeepsItsBytesIntoAMappingAndOutOfIt) {
  constexpr std::size_t mapped = GrowableBlock::smallest_mapped;
  GrowableBlock block;
  block.resize(1);
  block.data()[0] = 'a';
  for (const std::size_t size : {kib, mapped - 1, mapped, 3 * mapped}) {
    const std::size_t old_last = block.size() - 1;
    const char old_byte = block.data()[old_last];
    block.resize(size);
    EXPECT_EQ(block.data()[old_last], old_byte);
    block.data()[size - 1] = static_cast<char>(old_byte + 1);
  }
  block.resize(mapped);
  EXPECT_EQ(block.data()[mapped - 1], 'd');
  block.resize(kib);
  EXPECT_EQ(block.data()[0], 'a');
  EXPECT_EQ(block.data()[kib - 1], 'b');
}

TEST(GrowableBlock, IsAsItWasWhenTheSystemRefuses) {
  GrowableBlock block;
  block.resize(GrowableBlock::smallest_mapped);
  block.data()[0] = 'a';
  EXPECT_THROW(block.resize(SIZE_MAX / 2), std::bad_alloc);
  EXPECT_EQ(block.size(), GrowableBlock::smallest_mapped);
  EXPECT_EQ(block.data()[0], 'a');
}

TEST(BelievedSize, FollowsAClaimOnlyAsFarAsTheItemsBearItOut) {
  EXPECT_EQ(believed_size(1000, 0, 1000), 1000U);
  EXPECT_EQ(believed_size(1 << 20, 0, 1000), 256U);
  EXPECT_EQ(believed_size(1 << 20, 256, 1000), 4096U);
  EXPECT_EQ(believed_size(1 << 20, 1 << 16, 1000), 1U << 20);
  EXPECT_LT(believed_size(UINT64_MAX, 1000, 0), 16U * 1001);
}

}  // namespace
}  // namespace rdbkit::test
