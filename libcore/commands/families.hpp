#pragma once

#include <array>
#include <stdexcept>
#include <string_view>

#include "libcore/commands/command.hpp"
#include "libcore/profile/command_rows.hpp"

namespace rdbkit {

/// Joins a handler to the row that command_rows.hpp has for `name`. In a `constexpr` table, this
/// does not compile unless that row exists and states an arity.
constexpr CommandSpec implement(std::string_view name, unsigned flags,
                                void (*handler)(CommandContext&),
                                unsigned (*flags_of_call)(Arguments) = nullptr) {
  const auto index = command_rows::index_of(name);
  if (!index || command_rows::rows[*index].arity == unchecked_arity) {
    throw std::logic_error{"the command needs a full row in command_rows.hpp"};
  }
  return {command_rows::rows[*index], flags, handler, flags_of_call};
}

// Each is defined in the file of the same name, beside its handlers.
CommandFamily array_commands();
CommandFamily bitmap_commands();
CommandFamily counter_commands();
CommandFamily database_commands();
CommandFamily deadline_commands();
CommandFamily field_deadline_commands();
CommandFamily function_commands();
CommandFamily geo_commands();
CommandFamily geo_search_commands();
CommandFamily hash_commands();
CommandFamily hyperloglog_commands();
CommandFamily key_commands();
CommandFamily list_commands();
CommandFamily object_commands();
CommandFamily payload_commands();
CommandFamily session_commands();
CommandFamily set_commands();
CommandFamily sort_commands();
CommandFamily sorted_set_algebra_commands();
CommandFamily sorted_set_commands();
CommandFamily sorted_set_range_commands();
CommandFamily stream_add_commands();
CommandFamily stream_edit_commands();
CommandFamily stream_group_commands();
CommandFamily stream_info_commands();
CommandFamily stream_read_commands();
CommandFamily string_commands();
CommandFamily substring_commands();

inline constexpr std::array command_families{
    array_commands,
    bitmap_commands,
    counter_commands,
    database_commands,
    deadline_commands,
    field_deadline_commands,
    function_commands,
    geo_commands,
    geo_search_commands,
    hash_commands,
    hyperloglog_commands,
    key_commands,
    list_commands,
    object_commands,
    payload_commands,
    session_commands,
    set_commands,
    sort_commands,
    sorted_set_algebra_commands,
    sorted_set_commands,
    sorted_set_range_commands,
    stream_add_commands,
    stream_edit_commands,
    stream_group_commands,
    stream_info_commands,
    stream_read_commands,
    string_commands,
    substring_commands,
};

}  // namespace rdbkit
