#include "libcore/io/crc64.hpp"

#include <isa-l/crc64.h>

#include "libcore/io/vector_state.hpp"

namespace rdbkit {
namespace {

/// ISA-L picks its code by the CPU, but takes SSE4 to imply carry-less multiplication. Some
/// virtual machines have one without the other.
bool isal_can_choose() {
#if defined(__x86_64__)
  return __builtin_cpu_supports("pclmul") != 0;
#else
  return true;
#endif
}

}  // namespace

std::uint64_t crc64(std::uint64_t crc, std::string_view bytes) {
  if (bytes.empty()) return crc;
  const auto update = isal_can_choose() ? crc64_jones_refl : crc64_jones_refl_base;
  // ISA-L inverts on entry and on exit, which this CRC does not.
  crc = ~update(~crc, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
  clean_up_after_isal();
  return crc;
}

}  // namespace rdbkit
