#pragma once

#include <cstdint>
#include <string>

namespace rdbkit {

/// Redis and its forks give different meanings to the same type and opcode bytes.
enum class Dialect : std::uint8_t { redis, valkey, keydb, dragonfly };

/// How a dump is to be read. Valkey before 9.0 writes the Redis dialect. KeyDB and Dragonfly write
/// the header REDIS0009, and only the aux fields that follow it tell their dialects.
struct RdbFormat {
  Dialect dialect = Dialect::redis;
  unsigned version = 0;

  /// Such as "REDIS0011" or "VALKEY080".
  std::string header() const;

  friend bool operator==(const RdbFormat&, const RdbFormat&) = default;
};

/// The type byte that a value has in a dump or a DUMP payload.
struct StoredForm {
  Dialect dialect = Dialect::redis;
  std::uint8_t type_byte = 0;
};

/// The first version of the stream record that has each part.
inline constexpr unsigned stream_version_with_history = 2;
inline constexpr unsigned stream_version_with_active_times = 3;
inline constexpr unsigned stream_version_with_idempotency = 4;
inline constexpr unsigned stream_version_with_nacks = 5;

}  // namespace rdbkit
