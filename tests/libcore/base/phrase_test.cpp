#include "rdbkit/phrase.hpp"

#include <gmock/gmock.h>

#include "libcore/base/phrase_format.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

TEST(Phrase, CallsRemediesByTheirNamesInTheLibraryOrAsItIsTold) {
  const Phrase advice =
      phrase("run {} {} on {} keys", Remedy::convert, Remedy{Remedy::target, "redis-7.2"}, 3);
  EXPECT_EQ(advice.text(), "run convert() with `target.server` (redis-7.2) on 3 keys");
  EXPECT_EQ(advice.text([](const Remedy& remedy) { return '<' + remedy.value + '>'; }),
            "run <> <redis-7.2> on 3 keys");
}

TEST(Phrase, UsersTextIsNeverTakenForAPlaceOrARemedy) {
  const Phrase message = phrase("{} and {}", "{} `salvage`", Remedy::replace);
  EXPECT_EQ(message.text(), "{} `salvage` and `replace`");
  EXPECT_THAT(message.remedies(), testing::ElementsAre(Remedy{Remedy::replace}));
}

TEST(Phrase, AnErrorKeepsItsRemediesBesideItsText) {
  Error error{ErrorKind::usage, phrase("{} failed", Remedy::evict)};
  error.with_advice(phrase("add {}", Remedy::salvage))
      .with_advice("too late")
      .in_file("a\n")
      .at_offset(7);
  EXPECT_STREQ(error.what(), "a\\x0a: offset 7: `evict` failed; add `salvage`");
  EXPECT_EQ(error.advice(), "add `salvage`");
  EXPECT_THAT(error.message().remedies(),
              testing::ElementsAre(Remedy{Remedy::evict}, Remedy{Remedy::salvage}));
}

}  // namespace
}  // namespace rdbkit
