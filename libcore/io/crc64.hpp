#pragma once

#include <cstdint>
#include <string_view>

namespace rdbkit {

/// Continues the CRC-64/Jones of dumps and DUMP payloads over `bytes`. Start from 0.
std::uint64_t crc64(std::uint64_t crc, std::string_view bytes);

}  // namespace rdbkit
