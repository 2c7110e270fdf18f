#pragma once

#include <memory>

#include "libcore/base/compression.hpp"
#include "libcore/io/byte_source.hpp"
#include "libcore/io/compression_report.hpp"

namespace rdbkit {

/// Like decompressed(), but damage is no Error: it yields all that can be decoded on both sides.
/// It reads the whole of `compressed` at once, through temporary files, and completes `report`.
std::unique_ptr<ByteSource> salvaged_content(ByteSource& compressed, Compression compression,
                                             CompressionReport& report);

}  // namespace rdbkit
