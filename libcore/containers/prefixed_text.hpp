#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <new>
#include <string_view>

#include "libcore/base/bytes.hpp"
#include "libcore/base/limits.hpp"

/// Text under 4 GiB behind its length, for items that hold their strings in their own allocation.
/// The length takes one byte, or a marker and four.
namespace rdbkit::prefixed_text {

inline constexpr std::uint8_t long_marker = 0xFF;
inline constexpr std::size_t long_prefix_size = 1 + sizeof(std::uint32_t);

constexpr std::size_t size_of(std::string_view text) {
  return text.size() + (text.size() < long_marker ? 1 : long_prefix_size);
}

/// Writes the five-byte form, and returns its end. Throws std::bad_alloc at 4 GiB.
inline char* write_long(char* at, std::string_view text) {
  if (text.size() > limits::element_bytes) throw std::bad_array_new_length{};
  store_le(at, long_marker);
  store_le(at + 1, static_cast<std::uint32_t>(text.size()));
  return std::copy(text.begin(), text.end(), at + long_prefix_size);
}

/// Writes size_of(text) bytes, and otherwise as write_long().
inline char* write(char* at, std::string_view text) {
  if (text.size() >= long_marker) return write_long(at, text);
  *at = static_cast<char>(text.size());
  return std::copy(text.begin(), text.end(), at + 1);
}

inline std::string_view read(const char* at) {
  if (byte_at(at) != long_marker) return {at + 1, byte_at(at)};
  return {at + long_prefix_size, load_le<std::uint32_t>(at + 1)};
}

}  // namespace rdbkit::prefixed_text
