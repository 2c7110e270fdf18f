#pragma once

#include <cstdint>
#include <optional>

namespace rdbkit {

/// 0 if the system does not tell.
std::uint64_t resident_bytes();

/// Empty unless the process runs on jemalloc. That is found out at run time, so that the library
/// forces no allocator on its user.
std::optional<std::uint64_t> jemalloc_allocated_bytes();

}  // namespace rdbkit
