#include "libcore/base/cluster_slot.hpp"

#include <array>

#include "libcore/base/bytes.hpp"

namespace rdbkit {
namespace {

constexpr std::size_t crc16_stride = 8;

/// CRC-16/XMODEM. Table `n` holds the CRC of each byte followed by `n` zeros, so that the bytes of
/// a stride can be looked up independently.
constexpr auto crc16_tables = [] {
  std::array<std::array<std::uint16_t, 256>, crc16_stride> tables{};
  for (unsigned byte = 0; byte < 256; ++byte) {
    unsigned crc = byte << 8;
    for (auto& table : tables) {
      for (int bit = 0; bit < 8; ++bit) crc = (crc << 1) ^ ((crc & 0x8000U) != 0 ? 0x1021U : 0);
      table[byte] = static_cast<std::uint16_t>(crc);
    }
  }
  return tables;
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
  std::string_view rest = hash_tag(key);
  unsigned crc = 0;
  for (; rest.size() >= crc16_stride; rest.remove_prefix(crc16_stride)) {
    crc = crc16_tables[crc16_stride - 1][crc >> 8 ^ byte_at(&rest[0])] ^
          crc16_tables[crc16_stride - 2][(crc & 0xFFU) ^ byte_at(&rest[1])];
    for (std::size_t i = 2; i < crc16_stride; ++i) {
      crc ^= crc16_tables[crc16_stride - 1 - i][byte_at(&rest[i])];
    }
  }
  for (const char& byte : rest)
    crc = (crc & 0xFFU) << 8 ^ crc16_tables[0][crc >> 8 ^ byte_at(&byte)];
  return static_cast<std::uint16_t>(crc % cluster_slot_count);
}

}  // namespace rdbkit
