#pragma once

#include <cstdint>

namespace rdbkit {

/// Who sent a command. For a master's or a log's commands nothing has expired, deadlines in the
/// past are only recorded, and `maxmemory` refuses nothing.
enum class Origin : std::uint8_t { client, master, log };

}  // namespace rdbkit
