#pragma once

#include <cstdint>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>

#include "libcore/base/compression.hpp"
#include "libcore/io/compression_report.hpp"
#include "libcore/io/input.hpp"
#include "libcore/io/spool.hpp"

namespace rdbkit {

/// What the recovery of a damaged compressed file works on. "Packed" bytes are the file's own, and
/// can be read in any order. "Plain" bytes are the content that has been recovered so far.
class ContentRecovery {
 public:
  ContentRecovery(const Spool& packed, Compression compression, const Input& origin, Spool& plain,
                  CompressionReport& report, std::stop_token stop)
      : packed_(&packed),
        compression_(compression),
        origin_(&origin),
        plain_(&plain),
        report_(&report),
        stop_(std::move(stop)) {}

  Compression compression() const { return compression_; }
  std::uint64_t packed_size() const { return packed_->size(); }
  /// At least `size` bytes from `offset` on, or all that are left. Valid until the next call.
  /// Throws Cancelled if a stop has been requested.
  std::string_view packed(std::uint64_t offset, std::size_t size);

  Spool& plain() { return *plain_; }
  /// Throws Error with kind `limit` if the file should not expand to this many bytes.
  void refuse_bomb(std::uint64_t plain) const;
  /// Notes that no checksum confirms the content from `begin` to its present end.
  void suspect_from(std::uint64_t begin);
  /// Notes that these bytes are lost, and puts zeros in the content, so that no parser can join
  /// the two sides. Once there are too many gaps, it gives up the rest of the file and returns
  /// false.
  bool skip(CompressionReport::Range lost);
  /// Notes that nothing could be decoded from `offset` on.
  void lose_the_rest(std::uint64_t offset);

 private:
  const Spool* packed_;
  Compression compression_;
  const Input* origin_;
  Spool* plain_;
  CompressionReport* report_;
  std::stop_token stop_;
  std::string window_;
  std::uint64_t window_offset_ = 0;
};

/// Recovers gzip members, zstd frames or xz blocks. A damaged one is kept as far as it decodes,
/// because its start is usually right, and is marked as suspect.
void recover_members(ContentRecovery& recovery);

/// Keeps only the blocks whose checksum holds, because damage scrambles the whole of a bzip2 block.
void recover_bzip2_blocks(ContentRecovery& recovery);

/// Keeps each LZ4 block as far as it decodes. After damage it goes on with the next block, or with
/// the next frame if the blocks depend on each other.
void recover_lz4_blocks(ContentRecovery& recovery);

}  // namespace rdbkit
