#pragma once

#include <memory>

#include "libcore/io/byte_source.hpp"
#include "libcore/io/compression.hpp"

namespace rdbkit {

/// The plain bytes of `compressed`, across concatenated frames. A stream that is truncated or
/// damaged throws Error with kind `damaged`, and a decompression bomb with kind `limit`.
std::unique_ptr<ByteSource> decompressed(std::unique_ptr<ByteSource> compressed,
                                         Compression compression);

}  // namespace rdbkit
