#pragma once

#include <cstdint>

namespace rdbkit {

/// The way in which to go through a sequence. `forwards` starts at the lowest rank, score or id.
enum class Direction : std::uint8_t { forwards, backwards };

}  // namespace rdbkit
