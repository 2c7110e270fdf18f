#pragma once

#include <span>
#include <string>
#include <string_view>

#include "libcore/commands/command_context.hpp"

namespace rdbkit {

/// The second word of a command such as XGROUP or FUNCTION.
struct SubcommandSpec {
  /// In lower case.
  std::string_view name;
  /// Counts the command's name too. See fits_arity().
  int arity;
  void (*handler)(CommandContext&);
  unsigned flags = command_flag::read_only;
};

/// For CommandSpec::flags_of_call.
template <const auto& subcommands>
unsigned flags_of_subcommand(Arguments words) {
  for (const SubcommandSpec& subcommand : subcommands) {
    if (equals_ignoring_case(words[1], subcommand.name)) return subcommand.flags;
  }
  return command_flag::read_only;
}

/// Runs the subcommand that args[1] names.
inline void run_subcommand(CommandContext& c, std::span<const SubcommandSpec> subcommands) {
  for (const auto& [name, arity, handler, flags] : subcommands) {
    if (!c.is(1, name)) continue;
    if (!fits_arity(arity, c.args.size())) c.fail_arity(name);
    return handler(c);
  }
  c.fail_unknown_subcommand();
}

/// For a known subcommand with options that it does not take.
[[noreturn]] inline void fail_subcommand_syntax(const CommandContext& c) {
  fail_command("ERR unknown subcommand or wrong number of arguments for '" +
               std::string{c.args[1]} + "'. Try " + to_upper(c.name()) + " HELP.");
}

}  // namespace rdbkit
