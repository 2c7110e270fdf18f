#include "aof/log/command_names.hpp"

#include <algorithm>

#include "libcore/base/text.hpp"
#include "libcore/commands/command_table.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {
namespace {

/// Joins chains of renames: A to B and then B to C becomes A to C.
std::vector<CommandRename> net_renames(const std::vector<CommandRename>& renames) {
  std::vector<CommandRename> net;
  for (const CommandRename& rename : renames) {
    const auto earlier = std::find_if(net.begin(), net.end(), [&](const CommandRename& other) {
      return other.to == rename.from;
    });
    if (earlier == net.end()) {
      net.push_back(rename);
    } else {
      earlier->to = rename.to;
    }
  }
  return net;
}

}  // namespace

CommandNames::CommandNames(const std::vector<CommandRename>& renames)
    : renames_(net_renames(renames)),
      multi_(find_command("multi")),
      exec_(find_command("exec")),
      select_(find_command("select")) {}

const CommandSpec* CommandNames::find(std::string_view name) const {
  return find_command(usual_name(name));
}

const CommandFacts* CommandNames::facts_of(const Record& record) const {
  if (record.command != nullptr) return record.command;
  return find_command_facts(usual_name(record.words[0]));
}

std::string_view CommandNames::usual_name(std::string_view name) const {
  for (const CommandRename& rename : renames_) {
    if (!name.empty() && equals_ignoring_case(name, rename.to)) return rename.from;
  }
  return name;
}

bool CommandNames::is_renamed_away(std::string_view name) const {
  bool is_taken_away = false;
  for (const CommandRename& rename : renames_) {
    if (!name.empty() && equals_ignoring_case(name, rename.to)) return false;
    is_taken_away |= equals_ignoring_case(name, rename.from);
  }
  return is_taken_away;
}

RenamingSink::RenamingSink(const std::vector<CommandRename>& renames, CommandSink& next)
    : renames_(net_renames(renames)), next_(&next) {}

void RenamingSink::command(Words words) {
  for (const CommandRename& rename : renames_) {
    if (!equals_ignoring_case(words[0], rename.from)) continue;
    if (rename.to.empty()) {
      throw Error{ErrorKind::unsupported,
                  "the output needs " + to_upper(rename.from) + ", which rename-command disables"};
    }
    renamed_.assign(words.begin(), words.end());
    renamed_[0] = rename.to;
    return next_->command(renamed_);
  }
  next_->command(words);
}

}  // namespace rdbkit::aof
