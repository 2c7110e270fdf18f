// No server that the tests run has LMOVEM, so the expected lists come from its documentation.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>
#include <utility>

#include "tests/support/test_engine.hpp"

namespace rdbkit {
namespace {

using test::TestEngine;
using testing::ElementsAre;
using testing::HasSubstr;

/// The two lists afterwards, as in "34 12xy". They start as 1234 and xy.
std::string lists_after(const std::string& command) {
  TestEngine engine;
  engine("RPUSH from 1 2 3 4; RPUSH to x y; " + command);
  std::string lists = engine("LRANGE from 0 -1") + '_' + engine("LRANGE to 0 -1");
  std::erase_if(lists,
                [](char c) { return std::string_view{"[]\", "}.find(c) != std::string::npos; });
  return lists.replace(lists.find('_'), 1, " ");
}

TEST(ListBatchMove, OboPushesEachElementAsItIsPoppedAndBulkKeepsTheirOrder) {
  for (const auto& [options, lists] : {std::pair{"LEFT LEFT COUNT 2 OBO", "34 21xy"},
                                       {"LEFT LEFT COUNT 2 BULK", "34 12xy"},
                                       {"LEFT RIGHT COUNT 2 OBO", "34 xy12"},
                                       {"LEFT RIGHT COUNT 2 BULK", "34 xy12"},
                                       {"RIGHT LEFT COUNT 2 OBO", "12 34xy"},
                                       {"RIGHT LEFT COUNT 2 BULK", "12 34xy"},
                                       {"RIGHT RIGHT COUNT 2 OBO", "12 xy43"},
                                       {"right right count 2 bulk", "12 xy34"},
                                       {"RIGHT LEFT", "123 4xy"}}) {
    EXPECT_EQ(lists_after(std::string{"LMOVEM from to "} + options), lists) << options;
  }
}

TEST(ListBatchMove, CountTakesWhatThereIsAndExactlyAllOrNothing) {
  EXPECT_EQ(lists_after("LMOVEM from to LEFT RIGHT COUNT 9223372036854775807 BULK"), " xy1234");
  EXPECT_EQ(lists_after("LMOVEM from to LEFT RIGHT EXACTLY 4 BULK"), " xy1234");
  EXPECT_EQ(lists_after("LMOVEM from to LEFT RIGHT EXACTLY 5 BULK"), "1234 xy");
  EXPECT_EQ(lists_after("BLMOVEM from to LEFT RIGHT 0.5 EXACTLY 3 OBO"), "4 xy123");
}

TEST(ListBatchMove, AListCanBeRotated) {
  EXPECT_EQ(lists_after("LMOVEM from from LEFT RIGHT COUNT 3 OBO"), "4123 xy");
  EXPECT_EQ(lists_after("LMOVEM from from RIGHT LEFT COUNT 4 BULK"), "1234 xy");
  EXPECT_EQ(lists_after("LMOVEM from from LEFT LEFT COUNT 2 BULK"), "1234 xy");
}

TEST(ListBatchMove, ItRepliesInTheOrderOfTheDestinationAndLeavesNoEmptyList) {
  TestEngine engine;
  engine("RPUSH from 1 2 3; SET text x");
  EXPECT_THAT(engine("LMOVEM from text LEFT LEFT"), HasSubstr("WRONGTYPE"));
  EXPECT_EQ(engine("LMOVEM from to LEFT LEFT EXACTLY 4 OBO"), "nil");
  EXPECT_EQ(engine("EXISTS to"), "0");
  engine.records();
  EXPECT_EQ(engine("BLMOVEM from to LEFT LEFT 0 COUNT 9 OBO"), R"(["3", "2", "1"])");
  EXPECT_THAT(engine.records(), ElementsAre("LMOVEM from to LEFT LEFT EXACTLY 3 OBO"));
  EXPECT_EQ(engine("EXISTS from"), "0");
}

}  // namespace
}  // namespace rdbkit
