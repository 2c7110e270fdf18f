#include "libcore/commands/command_table.hpp"

#include <algorithm>
#include <array>

#include "libcore/base/text.hpp"
#include "libcore/commands/families.hpp"

namespace rdbkit {
namespace {

/// Open addressing over the rows of all families, sparse enough that the first probe usually hits.
class CommandIndex {
 public:
  CommandIndex() {
    for (const CommandSpec* command : all_commands()) slots_[slot_for(command->name)] = command;
  }

  const CommandSpec* find(std::string_view name) const { return slots_[slot_for(name)]; }

 private:
  static constexpr std::size_t slot_count = 2048;

  std::size_t slot_for(std::string_view name) const {
    constexpr std::size_t longest_hashed = 32;
    constexpr unsigned case_bit = 0x20;
    std::size_t slot = 0;
    for (const char c : name.substr(0, longest_hashed)) {
      slot = slot * 31 + (static_cast<unsigned char>(c) | case_bit);
    }
    for (slot %= slot_count; slots_[slot] != nullptr; slot = (slot + 1) % slot_count) {
      if (equals_ignoring_case(slots_[slot]->name, name)) break;
    }
    return slot;
  }

  std::array<const CommandSpec*, slot_count> slots_{};
};

}  // namespace

const CommandSpec* find_command(std::string_view name) {
  static const CommandIndex index;
  return index.find(name);
}

std::vector<const CommandSpec*> all_commands() {
  std::vector<const CommandSpec*> commands;
  for (const auto family : command_families) {
    for (const CommandSpec& command : family()) commands.push_back(&command);
  }
  std::ranges::sort(commands, {}, &CommandSpec::name);
  return commands;
}

}  // namespace rdbkit
