#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

namespace rdbkit {

static_assert(std::endian::native == std::endian::little, "rdbkit needs a little-endian CPU");

inline constexpr std::size_t kib = 1024;
inline constexpr std::size_t mib = 1024 * kib;
inline constexpr std::size_t gib = 1024 * mib;

inline std::uint8_t byte_at(const char* at) { return static_cast<std::uint8_t>(*at); }

template <class T>
T load_le(const char* at) {
  T value;
  std::memcpy(&value, at, sizeof(T));
  return value;
}

template <class T>
void store_le(char* at, T value) {
  std::memcpy(at, &value, sizeof(T));
}

template <class T>
void append_le(std::string& out, T value) {
  out.append(reinterpret_cast<const char*>(&value), sizeof(T));
}

inline std::int32_t load_le24(const char* at) {
  return load_le<std::uint16_t>(at) | (static_cast<std::int8_t>(at[2]) * 65536);
}

inline std::uint32_t load_be32(const char* at) {
  return __builtin_bswap32(load_le<std::uint32_t>(at));
}
inline std::uint64_t load_be64(const char* at) {
  return __builtin_bswap64(load_le<std::uint64_t>(at));
}
inline void store_be32(char* at, std::uint32_t value) { store_le(at, __builtin_bswap32(value)); }
inline void store_be64(char* at, std::uint64_t value) { store_le(at, __builtin_bswap64(value)); }

}  // namespace rdbkit
