#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string_view>

#include "libcore/profile/since.hpp"

/// The subcommands and options that came later than their commands. Only commands that write are
/// covered, since only they reach a log.
namespace rdbkit {

/// A command's name, then its arguments.
using CommandWords = std::span<const std::string_view>;

/// A subcommand, an option, or a form that has no word of its own, such as "a count".
struct Keyword {
  std::string_view name;
  Since since;
  /// For a subcommand: the number of words in a call. -n means n or more.
  int arity = -1;
};

/// The newer options that one call uses.
class OptionsInUse {
 public:
  explicit OptionsInUse(std::span<const Keyword> newer) : newer_(newer) {}

  /// Notes `word` if it is one of the command's newer options.
  void see(std::string_view word);

  const Keyword* const* begin() const { return used_.data(); }
  const Keyword* const* end() const { return used_.data() + size_; }

  static constexpr std::size_t capacity = 10;

 private:
  std::span<const Keyword> newer_;
  std::array<const Keyword*, capacity> used_{};
  std::size_t size_ = 0;
};

/// The options and subcommands of one command that not every server has.
struct CommandSyntax {
  std::span<const Keyword> options;
  /// Calls `used.see()` with each word of a call that could be an option. It skips keys and values.
  void (*find_options)(CommandWords words, OptionsInUse& used) = nullptr;
  std::span<const Keyword> subcommands;
  /// For a subcommand that is not listed.
  Since other_subcommands{Since::never, Since::never};

  /// Null if the call names none that is listed.
  const Keyword* find_subcommand(CommandWords words) const;
  Since since_of_subcommand(CommandWords words) const;
  OptionsInUse newer_options(CommandWords words) const;
};

/// The rows of command_rows.hpp point to these.
namespace command_syntax {
extern const CommandSyntax bitop;
extern const CommandSyntax cluster;
extern const CommandSyntax expire;
extern const CommandSyntax field_deadline;
extern const CommandSyntax flush;
extern const CommandSyntax function;
extern const CommandSyntax geoadd;
extern const CommandSyntax georadius;
extern const CommandSyntax georadiusbymember;
extern const CommandSyntax geosearchstore;
extern const CommandSyntax hsetex;
extern const CommandSyntax list_pop;
extern const CommandSyntax script;
extern const CommandSyntax set;
extern const CommandSyntax sorted_set_store;
extern const CommandSyntax xadd;
extern const CommandSyntax xgroup;
extern const CommandSyntax xreadgroup;
extern const CommandSyntax xsetid;
extern const CommandSyntax xtrim;
extern const CommandSyntax zadd;
}  // namespace command_syntax

}  // namespace rdbkit
