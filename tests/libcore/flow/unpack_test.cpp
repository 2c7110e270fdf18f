#include "libcore/flow/unpack.hpp"

#include <gtest/gtest.h>

#include <cstdlib>
#include <string>

#include "libcore/base/random.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

TEST(PackedScore, ADecimalOfAnyLengthIsRoundedAsByStrtod) {
  Random random{1};
  for (int i = 0; i < 20'000; ++i) {
    std::string text = std::to_string(random.next() >> random.below(64));
    text.insert(random.below(text.size() + 1), ".");
    ASSERT_EQ(packed_score(Element{text}), std::strtod(text.c_str(), nullptr)) << text;
  }
}

TEST(PackedScore, OtherTextIsRefused) {
  for (const std::string_view text : {"", ".", "..", "1.2.3", "1,5", "1.5 ", "nan"}) {
    EXPECT_THROW(packed_score(Element{text}), Error) << text;
  }
}

}  // namespace
}  // namespace rdbkit
