#pragma once

#include <array>

#include "libcore/commands/command.hpp"

namespace rdbkit {

// Each is defined in the file of the same name, beside its handlers.

// keyspace

// collections

// streams

inline constexpr std::array<CommandFamily (*)(), 64> command_families{
    // keyspace

    // collections

    // streams

};

}  // namespace rdbkit
