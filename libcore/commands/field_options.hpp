#pragma once

#include <cstdint>
#include <optional>

#include "libcore/commands/command_context.hpp"

/// The arguments of the commands on field deadlines.
namespace rdbkit {

/// Where the two families differ in those commands.
struct FieldDeadlineRules {
  UnixMs latest_deadline;
  /// Added to a time in milliseconds before it is cut to seconds.
  std::int64_t rounding;
  bool takes_options_after_fields;
  /// XX may stand with GT or LT.
  bool combines_conditions;
  /// HSETEX takes NX and XX, which are about the key.
  bool takes_key_conditions;
};
const FieldDeadlineRules& field_deadline_rules(const CommandContext& c);

/// How a command gives or reports a time.
struct FieldTimeForm {
  bool in_seconds = false;
  bool from_now = false;
};

struct FieldOptions {
  /// For HSETEX, names and values in turn.
  Arguments fields;
  std::optional<UnixMs> deadline;
  /// PERSIST for HGETEX, KEEPTTL for HSETEX.
  bool persists = false;
  bool keeps_deadline = false;
  /// About a field's deadline for HEXPIRE; NX and XX are about the key for HSETEX.
  bool nx = false;
  bool xx = false;
  bool gt = false;
  bool lt = false;
  bool fnx = false;
  bool fxx = false;
};

/// `FIELDS n field...` right after the key, and nothing else.
Arguments parse_bare_fields(const CommandContext& c);
FieldOptions parse_hexpire_options(const CommandContext& c, FieldTimeForm form);
FieldOptions parse_hgetex_options(const CommandContext& c);
FieldOptions parse_hsetex_options(const CommandContext& c);

}  // namespace rdbkit
