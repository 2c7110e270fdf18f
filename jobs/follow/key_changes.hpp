#pragma once

#include <cstddef>
#include <initializer_list>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "aof/log/module_commands.hpp"
#include "jobs/follow/change_rules.hpp"
#include "jobs/follow/change_writer.hpp"

namespace rdbkit::jobs {

/// Turns the source's commands on keys into commands that the target has, each with one key. Then
/// no slot, filter or stale key can get between the keys of one command.
///
/// A source passes a command on only if it took effect, so its conditions, such as NX, are dropped.
class KeyChanges {
 public:
  KeyChanges(Mirror& mirror, std::size_t shard, ChangeWriter& writer)
      : mirror_(&mirror), shard_(shard), writer_(&writer) {}

  /// `rule` must be one for keys, and `words` must fit the command's arity.
  void apply(ChangeRule rule, const CommandFacts& command, aof::Words words);
  /// For a module's command, a renamed one, or one of a release that is newer than rdbkit. Throws
  /// Error if it names no key.
  void apply_unlisted(aof::Words words);

 private:
  using Literal = std::initializer_list<std::string_view>;

  /// Has the key read again if the target lacks the command.
  void forward(const CommandFacts& command, std::string_view key, aof::Words words, Effect effect);
  /// The key is the second word.
  void forward(Literal words, Effect effect);
  void recopy(std::string_view key, Need need = Need::always) {
    writer_->recopy(writer_->place().db, key, need);
  }
  void recopy_keys(ChangeRule rule, const CommandFacts& command, aof::Words words);

  void set(const CommandFacts& command, aof::Words words);
  void set_deadline(const CommandFacts& command, aof::Words words);
  void set_fields(const CommandFacts& command, aof::Words words);
  void add_to_stream(const CommandFacts& command, aof::Words words);
  void modify_groups(const CommandFacts& command, aof::Words words);
  void copy(aof::Words words);
  void move_element(const CommandFacts& command, aof::Words words);
  void apply_module_command(const aof::ModuleCommand& command, aof::Words words);
  void pass_over_keyless(std::string_view name);

  Mirror* mirror_;
  std::size_t shard_;
  ChangeWriter* writer_;
  std::vector<std::string_view> rewritten_;
  std::set<std::string> passed_over_;
};

}  // namespace rdbkit::jobs
