#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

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

/// Where the keys stand, as COMMAND INFO has it. A negative `last` counts from the end.
struct KeyPositions {
  int first = 0;  ///< 0 if the command has no key.
  int last = 0;
  int step = 1;
  /// For ZUNIONSTORE and its like: the position of a count, which that many further keys follow.
  int count_at = 0;
};

inline constexpr KeyPositions no_keys{};
inline constexpr KeyPositions one_key{1, 1};
inline constexpr KeyPositions two_keys{1, 2};
inline constexpr KeyPositions all_keys{1, -1};

/// One row of a family's table. A command with subcommands is one row.
struct CommandSpec {
  /// In lower case.
  std::string_view name;
  /// The number of words, the name included. -n means n or more.
  int arity;
  unsigned flags;
  KeyPositions keys;
  void (*handler)(CommandContext&);
  /// For a command whose subcommands differ: the flags of one call.
  unsigned (*flags_of_call)(Arguments words) = nullptr;

  constexpr bool has(unsigned flag) const { return command_flag::has(flags, flag); }
  unsigned flags_for(Arguments words) const {
    return flags_of_call != nullptr ? flags_of_call(words) : flags;
  }
  constexpr bool accepts(std::size_t words) const {
    return arity >= 0 ? words == static_cast<std::size_t>(arity)
                      : words >= static_cast<std::size_t>(-arity);
  }
};

using CommandFamily = std::span<const CommandSpec>;

}  // namespace rdbkit
