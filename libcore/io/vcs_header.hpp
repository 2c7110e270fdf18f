#pragma once

#include <cstddef>
#include <string_view>

/// Under `rdbcompression lz4`, Valkey 9.2 saves a VCS container: a header, and then one LZ4 frame
/// that holds the dump.
namespace rdbkit {

inline constexpr std::size_t vcs_header_size = 7;

/// Throws Error unless `start` begins with the header of a container that holds a dump in LZ4.
void check_vcs_header(std::string_view start);

}  // namespace rdbkit
