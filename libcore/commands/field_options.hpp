#pragma once

#include <cstdint>
#include <optional>

#include "libcore/commands/command_context.hpp"
#include "libcore/commands/deadline_options.hpp"

/// The arguments of the commands on field deadlines.
namespace rdbkit {

/// For HEXPIRE, HPEXPIRE, HEXPIREAT and HPEXPIREAT.
struct HexpireOptions {
  Arguments fields;
  UnixMs deadline = 0;
  DeadlineConditions conditions;
};

struct HgetexOptions {
  Arguments fields;
  std::optional<UnixMs> deadline;
  bool persists = false;
};

enum class Presence : std::uint8_t { either, present, absent };

struct HsetexOptions {
  /// Names and values in turn.
  Arguments fields;
  std::optional<UnixMs> deadline;
  bool keeps_deadline = false;
  Presence key_must_be = Presence::either;     ///< XX or NX
  Presence fields_must_be = Presence::either;  ///< FXX or FNX
};

/// Reads `FIELDS n field...` for a command that takes nothing else after its key.
Arguments parse_bare_fields(const CommandContext& c);
HexpireOptions parse_hexpire_options(const CommandContext& c, TimeForm form);
HgetexOptions parse_hgetex_options(const CommandContext& c);
HsetexOptions parse_hsetex_options(const CommandContext& c);

}  // namespace rdbkit
