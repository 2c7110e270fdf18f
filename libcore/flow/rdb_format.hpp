#pragma once

#include <cstdint>
#include <string>

namespace rdbkit {

/// Redis and Valkey give different meanings to the same type and opcode bytes.
enum class Dialect : std::uint8_t { redis, valkey };

/// What a dump's first nine bytes say. Valkey before 9.0 writes the Redis dialect.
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
