#include "libcore/io/crc64.hpp"

#include <isa-l/crc64.h>

namespace rdbkit {

std::uint64_t crc64(std::uint64_t crc, std::string_view bytes) {
  // ISA-L inverts on entry and on exit, which this CRC does not. It picks its code by the CPU.
  const auto* data = reinterpret_cast<const unsigned char*>(bytes.data());
  return bytes.empty() ? crc : ~crc64_jones_refl(~crc, data, bytes.size());
}

}  // namespace rdbkit
