#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace rdbkit {

/// How keys and values, which may hold any bytes, are written as text. Later versions add formats.
enum class KeyFormat : std::uint8_t {
  /// UTF-8 in which \xHH stands for one byte: a control character, a backslash or invalid UTF-8.
  escaped,
  /// Two hexadecimal digits for each byte.
  hex,
  /// In JSON, valid UTF-8 is an ordinary string, and anything else is {"hex": "..."}. Other outputs
  /// have no such choice, and use `escaped`.
  utf8,
};

/// `bytes` as the commands show them, which is safe on a terminal.
std::string key_text(std::string_view bytes, KeyFormat format);

}  // namespace rdbkit
