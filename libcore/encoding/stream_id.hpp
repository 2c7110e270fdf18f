#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <string>

#include "libcore/base/bytes.hpp"

namespace rdbkit {

struct StreamId {
  /// The size of the big-endian form, which sorts as the ids do.
  static constexpr std::size_t raw_size = 16;

  std::uint64_t ms = 0;
  std::uint64_t sequence = 0;

  static StreamId from_raw(const char* raw) { return {load_be64(raw), load_be64(raw + 8)}; }
  std::array<char, raw_size> raw() const {
    std::array<char, raw_size> bytes{};
    store_be64(bytes.data(), ms);
    store_be64(bytes.data() + 8, sequence);
    return bytes;
  }
  std::string text() const { return std::to_string(ms) + '-' + std::to_string(sequence); }

  friend auto operator<=>(const StreamId&, const StreamId&) = default;
};

}  // namespace rdbkit
