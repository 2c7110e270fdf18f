#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <vector>

#include "aof/source/source_options.hpp"
#include "libcore/flow/key_filter.hpp"
#include "rdbkit/role.hpp"
#include "tools/cli/command_line.hpp"
#include "tools/report/key_text.hpp"

namespace rdbkit::tools {

/// Reading commands show all that a file holds. Writing ones act as a master would, now.
/// Restoring is writing to a server, so it always has a target.
enum class Purpose { reading, writing, restoring };

/// As --role spells it.
inline const char* role_word(Role role) { return role == Role::master ? "master" : "replica"; }

/// What --now asks for.
struct TimeChoice {
  enum class Kind {
    clock,
    saved,
    saved_if_dump,  ///< A dump's own time if it records one, and otherwise the clock.
    fixed,
  };

  Kind kind = Kind::clock;
  UnixMs fixed = 0;
};

/// What the options that all four commands share have said.
struct SharedOptions {
  explicit SharedOptions(Purpose of_command);

  Purpose purpose;
  std::vector<std::filesystem::path> sources;
  /// Empty unless given.
  std::optional<Server> target;
  std::optional<Server> written_by;
  /// --config, then every --set.
  Config config;
  /// Only what came from --set.
  Config set_directly;
  Role role = Role::master;
  TimeChoice now;
  KeySelection selection;
  SalvageMode salvage = SalvageMode::off;
  aof::PartRule parts = aof::PartRule::refuse;
  aof::CutPoints cuts;
  std::uint64_t seed = 0;
  bool needs_all_slots = false;
  bool quiet = false;
  KeyFormat key_format = KeyFormat::escaped;
};

/// Declares SOURCE... and every shared option. Help lists sections in the order of declaration, so
/// declare the command's own options first.
void declare_shared_options(Command& command, SharedOptions& options);

}  // namespace rdbkit::tools
