#pragma once

#include <string_view>
#include <vector>

#include "aof/log/command_sink.hpp"
#include "aof/log/record.hpp"
#include "libcore/profile/command_facts.hpp"
#include "libcore/profile/settings.hpp"

namespace rdbkit::aof {

/// Tells which command a record names, under `rename-command`. Safe on any thread.
///
/// A server logs a client's command under the name that was typed. It logs the commands that it
/// makes itself under their usual names. So a usual name keeps its meaning, unless another command
/// has been renamed to it.
class CommandNames {
 public:
  explicit CommandNames(const std::vector<CommandRename>& renames);

  /// Null if the engine has no such command.
  const CommandSpec* find(std::string_view name) const;
  /// Also knows the commands that the engine does not have. Null if no server has the command by
  /// itself. `record` must not be an annotation.
  const CommandFacts* facts_of(const Record& record) const;
  /// What the command was called before any rename.
  std::string_view usual_name(std::string_view name) const;
  /// Whether `rename-command` has taken this name away. A server does not start on a log that has
  /// it, even if the server wrote that record itself.
  bool is_renamed_away(std::string_view name) const;

  bool is_multi(const Record& record) const { return record.command == multi_; }
  bool is_exec(const Record& record) const { return record.command == exec_; }
  bool is_select(const Record& record) const { return record.command == select_; }

 private:
  std::vector<CommandRename> renames_;
  const CommandSpec* multi_;
  const CommandSpec* exec_;
  const CommandSpec* select_;
};

/// Gives commands the names under which a server with `rename-command` knows them.
/// A command that it has disabled is an Error of kind `unsupported`.
class RenamingSink final : public CommandSink {
 public:
  RenamingSink(const std::vector<CommandRename>& renames, CommandSink& next);
  void command(Words words) override;

 private:
  std::vector<CommandRename> renames_;
  CommandSink* next_;
  std::vector<std::string_view> renamed_;
};

}  // namespace rdbkit::aof
