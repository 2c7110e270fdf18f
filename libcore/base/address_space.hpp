#pragma once

#include <sys/mman.h>

#include <cstddef>

namespace rdbkit {

/// Whether the process could map `bytes` more at this moment. Allocates nothing.
inline bool has_address_space(std::size_t bytes) {
  void* const trial = ::mmap(nullptr, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return trial != MAP_FAILED && ::munmap(trial, bytes) == 0;
}

}  // namespace rdbkit
