#pragma once

#include <bit>
#include <cstdint>

namespace rdbkit {

/// The size of the block that jemalloc gives for `size` bytes: steps of `quantum` (8 or 16) up to
/// 64, steps of 16 up to 128, and then four classes for each doubling.
constexpr std::uint64_t size_class(std::uint64_t size, std::uint64_t quantum) {
  if (size <= 8) return 8;
  std::uint64_t step = size <= 64 ? quantum : 16;
  if (size > 128) step = std::bit_floor(size - 1) / 4;
  return (size + step - 1) & ~(step - 1);
}

/// The bytes that a server asks for to hold a string: a header, the text and a terminator.
constexpr std::uint64_t sds_size(std::uint64_t length) {
  if (length < 256) return length + (length > 0 && length < 32 ? 2 : 4);
  return length + (length < 65536 ? 6 : length <= UINT32_MAX ? 10 : 18);
}

}  // namespace rdbkit
