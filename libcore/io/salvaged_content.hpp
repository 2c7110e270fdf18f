#pragma once

#include <memory>
#include <stop_token>

#include "libcore/base/compression.hpp"
#include "libcore/io/byte_source.hpp"
#include "libcore/io/compression_report.hpp"
#include "libcore/io/input.hpp"

namespace rdbkit {

/// Like decompressed(), but damage is not an Error. The result yields all that can be decoded
/// before and after the damage. rdb/salvage/README.md describes the method.
///
/// It reads the whole of `compressed` into temporary files before it returns, so `report` is
/// complete by then. Throws Cancelled if `stop` is requested meanwhile.
std::unique_ptr<ByteSource> salvaged_content(ByteSource& compressed, Compression compression,
                                             const Input& origin, CompressionReport& report,
                                             const std::stop_token& stop);

}  // namespace rdbkit
