#pragma once

#include <cstdint>

namespace rdbkit {

/// How keys and values, which may hold any bytes, are written as text.
enum class KeyFormat : std::uint8_t {
  /// UTF-8 in which \xHH stands for one byte: a control character, a backslash or invalid UTF-8.
  escaped,
  /// Two hexadecimal digits for each byte.
  hex,
};

}  // namespace rdbkit
