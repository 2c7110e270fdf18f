#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/flow/key.hpp"
#include "libcore/profile/accepted_options.hpp"
#include "libcore/profile/key_positions.hpp"
#include "libcore/profile/since.hpp"

namespace rdbkit {

/// An arity is the number of words in a call, the command's name included. -n means n or more.
constexpr bool fits_arity(int arity, std::size_t words) {
  return arity > 0 ? words == static_cast<std::size_t>(arity)
                   : words >= static_cast<std::size_t>(-arity);
}

/// Any number of words fits it.
inline constexpr int unchecked_arity = 0;

/// What rdbkit knows about a command, whether or not its engine can run it.
struct CommandFacts {
  /// What the replay of a log does with the command.
  enum class Replay : std::uint8_t {
    /// Runs it, or stops if the engine cannot.
    run,
    /// Passes over it. It reaches logs and replication streams, but changes no key.
    skip,
    /// Runs it in the Lua sandbox, or changes the cache of scripts.
    script,
    /// Stops, since only a server can run it. No server logs such a call.
    needs_script_engine,
  };

  /// In lower case.
  std::string_view name;
  Since since;
  int arity = unchecked_arity;
  KeyPositions keys = no_keys;
  /// The type of value that the command is for. Nothing if it is not tied to one.
  std::optional<ValueType> type;
  /// Null if its syntax is the same on every server that has it.
  const CommandSyntax* syntax = nullptr;
  Replay replay = Replay::run;

  /// The first releases that understand this call, with its subcommand and options.
  Since since_for(CommandWords words) const;
};

/// Takes a name in any case. Null for a module's command, a renamed one or garbage.
const CommandFacts* find_command_facts(std::string_view name);

}  // namespace rdbkit
