#pragma once

#include <initializer_list>
#include <string>
#include <string_view>

namespace rdbkit::test {

/// Spells a record independently of rdbkit's writer.
inline std::string record_bytes(std::initializer_list<std::string_view> words) {
  std::string bytes = '*' + std::to_string(words.size()) + "\r\n";
  for (const std::string_view word : words) {
    bytes += '$' + std::to_string(word.size()) + "\r\n" + std::string{word} + "\r\n";
  }
  return bytes;
}

}  // namespace rdbkit::test
