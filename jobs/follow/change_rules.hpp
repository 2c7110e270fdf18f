#pragma once

#include <cstdint>

#include "libcore/profile/command_facts.hpp"

namespace rdbkit::jobs {

/// What to do about a command in a replication stream.
enum class ChangeRule : std::uint8_t {
  /// Read all its keys again. This is right for any command that names the keys that it writes, so
  /// every other rule for keys only saves work.
  recopy_keys,
  /// The same for one of its keys, since it only reads the others.
  recopy_first_key,
  recopy_last_key,

  /// It changes its one key in the same way on every server that has it.
  modify,
  /// The same, but details of consumer groups differ between releases.
  modify_groups,
  add_to_stream,
  set,
  set_unconditionally,
  set_several,
  remove,
  set_deadline,
  clear_deadline,
  increment_field,
  remove_fields,
  set_fields,
  change_field_deadlines,

  // These have two keys, and become one change for each.
  rename,
  move_to_database,
  copy,
  move_member,
  move_element,

  /// It changes no data. This and the rest are not for keys.
  ignore,
  select,
  flush_database,
  flush_all,
  swap_databases,
  change_functions,
  /// A cluster node gives keys to another, or takes them.
  move_slots,
  /// Only a server can tell what it writes.
  script,
};

constexpr bool is_for_keys(ChangeRule rule) { return rule < ChangeRule::ignore; }

/// The rule for a command that some server has without a module.
ChangeRule change_rule_for(const CommandFacts& command);

}  // namespace rdbkit::jobs
