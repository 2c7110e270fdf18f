#pragma once

#include <cstdint>

namespace rdbkit::aof {

/// How a log lies on disk.
enum class Layout : std::uint8_t {
  multi_part,  ///< A directory with a manifest, as from Redis 7.0 on.
  single,      ///< One file.
};

/// How the base of a log holds the data.
enum class BaseForm : std::uint8_t {
  rdb,   ///< As a dump.
  resp,  ///< As commands.
};

}  // namespace rdbkit::aof
