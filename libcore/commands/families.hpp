#pragma once

#include <array>

#include "libcore/commands/command.hpp"

namespace rdbkit {

// Each is defined in the file of the same name, beside its handlers.

// keyspace
CommandFamily session_commands();
CommandFamily database_commands();
CommandFamily key_commands();
CommandFamily deadline_commands();
CommandFamily object_commands();
CommandFamily payload_commands();
CommandFamily string_commands();
CommandFamily counter_commands();
CommandFamily substring_commands();

// collections
CommandFamily field_deadline_commands();
CommandFamily hash_commands();
CommandFamily list_commands();
CommandFamily set_commands();
CommandFamily sort_commands();
CommandFamily sorted_set_algebra_commands();
CommandFamily sorted_set_commands();
CommandFamily sorted_set_range_commands();

// streams
CommandFamily array_commands();
CommandFamily bitmap_commands();
CommandFamily function_commands();
CommandFamily geo_commands();
CommandFamily geo_search_commands();
CommandFamily hyperloglog_commands();
CommandFamily stream_add_commands();
CommandFamily stream_edit_commands();
CommandFamily stream_group_commands();
CommandFamily stream_info_commands();
CommandFamily stream_read_commands();

inline constexpr std::array<CommandFamily (*)(), 64> command_families{
    // keyspace
    session_commands,
    database_commands,
    key_commands,
    deadline_commands,
    object_commands,
    payload_commands,
    string_commands,
    counter_commands,
    substring_commands,

    // collections
    field_deadline_commands,
    hash_commands,
    list_commands,
    set_commands,
    sort_commands,
    sorted_set_algebra_commands,
    sorted_set_commands,
    sorted_set_range_commands,

    // streams
    array_commands,
    bitmap_commands,
    function_commands,
    geo_commands,
    geo_search_commands,
    hyperloglog_commands,
    stream_add_commands,
    stream_edit_commands,
    stream_group_commands,
    stream_info_commands,
    stream_read_commands,

};

}  // namespace rdbkit
