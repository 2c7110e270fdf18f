#pragma once

#include <cstdint>
#include <vector>

#include "libcore/flow/source_info.hpp"
#include "libcore/io/input_file.hpp"

namespace rdbkit {

/// What a parser has found out about the content of a file.
struct ContentFindings {
  bool is_damaged = false;
  /// A dump's own checksum confirms this many bytes from the start.
  std::uint64_t confirmed_bytes = 0;
};

/// What a salvage must report about a file's compression and its archive: where they are damaged,
/// and which keys are suspect. Empty if they are sound.
std::vector<LostRange> compression_losses(const InputFile& file, ContentFindings content);

}  // namespace rdbkit
