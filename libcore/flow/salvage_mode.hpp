#pragma once

namespace rdbkit {

/// What a reader does about damage.
enum class SalvageMode {
  off,     ///< Damage is an Error.
  resume,  ///< Keep what parses cleanly on both sides of it.
  stop,    ///< Keep only what precedes the first damage.
};

}  // namespace rdbkit
