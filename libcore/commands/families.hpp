#pragma once

#include <array>

#include "libcore/commands/command.hpp"

namespace rdbkit {

// Each is defined in the file of the same name, beside its handlers.

// keyspace

// collections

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

    // collections

    // streams
    array_commands,        bitmap_commands,      function_commands,    geo_commands,
    geo_search_commands,   hyperloglog_commands, stream_add_commands,  stream_edit_commands,
    stream_group_commands, stream_info_commands, stream_read_commands,

};

}  // namespace rdbkit
