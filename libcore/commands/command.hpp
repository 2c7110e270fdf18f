#pragma once

#include <span>
#include <string_view>

#include "libcore/profile/command_facts.hpp"

namespace rdbkit {

class CommandContext;

/// A command's name, then its arguments.
using Arguments = std::span<const std::string_view>;

namespace command_flag {
inline constexpr unsigned read_only = 0;
/// It may change the dataset, so a replica refuses it from its clients.
inline constexpr unsigned writes = 1U << 0;
/// It may take more memory, so it is refused over the limit. Implies `writes`.
inline constexpr unsigned grows = 1U << 1 | writes;
/// It runs at once even inside MULTI.
inline constexpr unsigned never_queued = 1U << 2;

constexpr bool has(unsigned flags, unsigned flag) { return (flags & flag) == flag; }
}  // namespace command_flag

/// A command that the engine runs: a copy of its facts, and its handler. A command with subcommands
/// has one for all of them.
struct CommandSpec : CommandFacts {
  unsigned flags = command_flag::read_only;
  void (*handler)(CommandContext&) = nullptr;
  /// For a command whose subcommands differ: the flags of one call.
  unsigned (*flags_of_call)(Arguments words) = nullptr;

  constexpr bool has(unsigned flag) const { return command_flag::has(flags, flag); }
  unsigned flags_for(Arguments words) const {
    return flags_of_call != nullptr ? flags_of_call(words) : flags;
  }
};

using CommandFamily = std::span<const CommandSpec>;

}  // namespace rdbkit
