#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "libcore/base/compression.hpp"
#include "libcore/io/compression_report.hpp"
#include "libcore/io/spool.hpp"

namespace rdbkit {

/// The two ends of recovering a damaged compressed file: its bytes, which can be read in any
/// order, and the content that has been recovered so far.
class ContentRecovery {
 public:
  ContentRecovery(const Spool& packed, Compression compression, Spool& plain,
                  CompressionReport& report)
      : packed_(&packed), compression_(compression), plain_(&plain), report_(&report) {}

  Compression compression() const { return compression_; }
  std::uint64_t packed_size() const { return packed_->size(); }
  /// At least `size` bytes from `offset` on, or all that are left. Valid until the next call.
  std::string_view packed(std::uint64_t offset, std::size_t size);

  Spool& plain() { return *plain_; }
  /// Notes that no checksum confirms the content from `begin` to its present end.
  void suspect_from(std::uint64_t begin);
  /// Notes that these bytes are lost, and puts zeros in the content, so that no parser can join
  /// the two sides. Returns false, adding no zeros, once there are too many gaps to go on.
  bool skip(CompressionReport::Range lost);
  /// Notes that nothing could be decoded from `offset` on.
  void lose_the_rest(std::uint64_t offset);

 private:
  const Spool* packed_;
  Compression compression_;
  Spool* plain_;
  CompressionReport* report_;
  std::string window_;
  std::uint64_t window_offset_ = 0;
};

/// Recovers gzip members, zstd frames or xz blocks. A damaged one yields what decodes of it, as
/// suspect, since its start is usually right.
void recover_members(ContentRecovery& recovery);

/// Recovers the blocks whose checksum holds. Damage scrambles the whole of a block.
void recover_bzip2_blocks(ContentRecovery& recovery);

}  // namespace rdbkit
