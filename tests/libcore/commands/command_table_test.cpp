#include "libcore/commands/command_table.hpp"

#include <gtest/gtest.h>

#include <set>
#include <string>
#include <string_view>

#include "libcore/base/text.hpp"
#include "libcore/profile/command_facts.hpp"
#include "libcore/profile/command_rows.hpp"

namespace rdbkit {
namespace {

TEST(CommandTable, NoCommandHasTwoHandlers) {
  std::set<std::string_view> names;
  for (const CommandSpec* command : all_commands()) {
    EXPECT_TRUE(names.insert(command->name).second) << command->name;
  }
}

TEST(CommandTable, EveryRowIsFoundByItsNameInAnyCase) {
  for (const CommandFacts& row : command_rows::rows) {
    EXPECT_EQ(find_command_facts(row.name), &row) << row.name;
    EXPECT_EQ(find_command_facts(to_upper(row.name)), &row) << row.name;
  }
  EXPECT_EQ(find_command_facts(""), nullptr);
  EXPECT_EQ(find_command_facts("zzz"), nullptr);
  EXPECT_EQ(find_command_facts(std::string(1000, 'a')), nullptr);
}

TEST(CommandTable, TheEngineHasNoCommandThatAReplaySkipsOrLeavesToAServer) {
  for (const CommandSpec* command : all_commands()) {
    EXPECT_EQ(command->replay, CommandFacts::Replay::run) << command->name;
  }
}

}  // namespace
}  // namespace rdbkit
