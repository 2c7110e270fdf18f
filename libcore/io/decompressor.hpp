#pragma once

#include <cstdint>
#include <memory>

#include "libcore/base/compression.hpp"
#include "libcore/io/byte_source.hpp"
#include "libcore/io/compression_report.hpp"
#include "libcore/io/input.hpp"

namespace rdbkit {

/// The plain bytes of `compressed`, across concatenated members. A member that is truncated or
/// damaged throws Error with kind `damaged`, and a decompression bomb with kind `limit`.
///
/// Bytes after the last member are no error, but are noted in `report`. That must outlive the
/// source, and is complete once the source has ended. A VCS container differs: what follows its one
/// frame is passed on, so that it is judged like whatever follows any other dump.
///
/// `origin` is where the bytes come from. It hears how far they expand, and must outlive the
/// source.
std::unique_ptr<ByteSource> decompressed(std::unique_ptr<ByteSource> compressed,
                                         Compression compression, const Input& origin,
                                         CompressionReport& report);

/// Throws Error with kind `limit` if `packed` bytes should not expand to `plain` bytes.
void refuse_decompression_bomb(Compression compression, std::uint64_t packed, std::uint64_t plain);

}  // namespace rdbkit
