#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "libcore/profile/accepted_options.hpp"
#include "libcore/profile/command_facts.hpp"
#include "libcore/profile/since.hpp"

/// Which releases have which commands. Names are taken in any case.
namespace rdbkit {

bool has_command(const Server& server, std::string_view name);

/// What a server lacks to understand a call.
struct CommandVerdict {
  enum class Lack : std::uint8_t { nothing, command, subcommand, option };

  Lack lack = Lack::nothing;
  /// Such as: Redis 7.4.7 does not take BITOP with DIFF. Safe to print.
  std::string cause;

  bool is_accepted() const { return lack == Lack::nothing; }
};

/// `name` is the command's usual one, which `rename-command` may have changed in `words`.
/// `command` is what find_command_facts() gives for it.
CommandVerdict judge_command(const Server& server, std::string_view name,
                             const CommandFacts* command, CommandWords words);
inline CommandVerdict judge_command(const Server& server, CommandWords words) {
  return judge_command(server, words[0], find_command_facts(words[0]), words);
}

/// A log may be a directory with a manifest, and may have lines such as #TS between its records.
inline constexpr Since has_manifests_and_annotations = since_redis({7, 0});

/// A server exits when its log has a subcommand that it lacks. Older ones skip the record.
inline constexpr Since exits_on_unknown_subcommand = since_redis({7, 0});
/// A server exits when a record has the wrong number of arguments. Others do not check.
inline constexpr Since exits_on_wrong_arity = since_valkey({8, 1});

}  // namespace rdbkit
