#include "libcore/base/cluster_slot.hpp"

#include <array>

#include "libcore/base/bytes.hpp"

namespace rdbkit {
namespace {

/// CRC-16/XMODEM, one byte at a time.
constexpr auto crc16_table = [] {
  std::array<std::uint16_t, 256> table{};
  for (unsigned byte = 0; byte < table.size(); ++byte) {
    unsigned crc = byte << 8;
    for (int bit = 0; bit < 8; ++bit) crc = (crc << 1) ^ ((crc & 0x8000U) != 0 ? 0x1021U : 0);
    table[byte] = static_cast<std::uint16_t>(crc);
  }
  return table;
}();

}  // namespace

std::string_view hash_tag(std::string_view key) {
  const std::size_t open = key.find('{');
  if (open == std::string_view::npos) return key;
  const std::size_t close = key.find('}', open);
  if (close == std::string_view::npos || close == open + 1) return key;
  return key.substr(open + 1, close - open - 1);
}

std::uint16_t cluster_slot(std::string_view key) {
  std::uint16_t crc = 0;
  for (const char& byte : hash_tag(key)) {
    crc = static_cast<std::uint16_t>(crc << 8 ^ crc16_table[crc >> 8 ^ byte_at(&byte)]);
  }
  return static_cast<std::uint16_t>(crc % cluster_slot_count);
}

}  // namespace rdbkit
