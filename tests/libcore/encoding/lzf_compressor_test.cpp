#include "libcore/encoding/lzf_compressor.hpp"

#include <gtest/gtest.h>
#include <liblzf/lzf.h>

#include <string>

#include "libcore/base/random.hpp"

namespace rdbkit {
namespace {

/// Random letters mixed with copies of what came before, near and far.
std::string text_with_repeats(Random& random, std::size_t size) {
  std::string text;
  while (text.size() < size) {
    if (text.empty() || random.below(8) != 0) {
      text += static_cast<char>(random.below(256));
      continue;
    }
    const std::size_t from = random.below(text.size());
    for (std::size_t i = 0, length = random.below(random.below(2) != 0 ? 12 : 600); i < length;
         ++i) {
      text += text[from + i];
    }
  }
  return text.substr(0, size);
}

TEST(LzfCompressor, IsReadBackByLiblzfAndIgnoresEarlierInputs) {
  Random random{1};
  lzf::Compressor reused;
  for (int round = 0; round < 400; ++round) {
    const std::string text =
        text_with_repeats(random, 1 + random.below(round % 10 == 0 ? 40'000 : 300));
    const std::string compressed{reused.compress(text, SIZE_MAX)};
    std::string plain(text.size(), '\0');
    ASSERT_EQ(::lzf_decompress(compressed.data(), static_cast<unsigned>(compressed.size()),
                               plain.data(), static_cast<unsigned>(plain.size())),
              text.size());
    ASSERT_EQ(plain, text);
    ASSERT_EQ(lzf::Compressor{}.compress(text, SIZE_MAX), compressed);
  }
}

TEST(LzfCompressor, GivesUpExactlyPastItsLimit) {
  lzf::Compressor compressor;
  const std::string text = std::string(1000, 'a') + "a tail that has no repeats";
  const std::size_t size = compressor.compress(text, SIZE_MAX).size();
  EXPECT_LT(size, 50U);
  EXPECT_EQ(compressor.compress(text, size).size(), size);
  EXPECT_TRUE(compressor.compress(text, size - 1).empty());
}

}  // namespace
}  // namespace rdbkit
