#include "libcore/io/salvaged_content.hpp"

#include <vector>

#include "libcore/base/stop.hpp"
#include "libcore/io/content_recovery.hpp"
#include "libcore/io/decompressor.hpp"
#include "libcore/io/spool.hpp"

namespace rdbkit {
namespace {

class SpoolSource final : public ByteSource {
 public:
  explicit SpoolSource(std::shared_ptr<const Spool> spool) : spool_(std::move(spool)) {}

  std::size_t read(std::span<char> buffer) override {
    const std::size_t size = spool_->read_at(offset_, buffer);
    offset_ += size;
    return size;
  }

 private:
  std::shared_ptr<const Spool> spool_;
  std::uint64_t offset_ = 0;
};

/// Decompresses a file again after it has proved sound. This may run on a worker while the parser
/// reads the caller's report, so it writes to a report of its own.
class SoundContent final : public ByteSource {
 public:
  SoundContent(const std::shared_ptr<const Spool>& packed, Compression compression,
               const Input& origin)
      : plain_(decompressed(std::make_unique<SpoolSource>(packed), compression, origin, report_)) {}

  std::size_t read(std::span<char> buffer) override { return plain_->read(buffer); }

 private:
  CompressionReport report_;
  std::unique_ptr<ByteSource> plain_;
};

/// Decompresses a file as an ordinary reader does, to learn its size and whether it is sound.
void try_decompressing(const std::shared_ptr<const Spool>& packed, Compression compression,
                       const Input& origin, CompressionReport& report,
                       const std::stop_token& stop) {
  std::vector<char> chunk(256 * kib);
  const auto plain =
      decompressed(std::make_unique<SpoolSource>(packed), compression, origin, report);
  try {
    while (const std::size_t size = plain->read(chunk)) {
      throw_if_stopped(stop);
      report.plain_size += size;
    }
    // Unknown bytes after the last member may be one more member, whose header is damaged.
    if (report.tail && !report.tail->is_zeros) report.damage = report.describe_tail();
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
    report.damage = error.cause();
  }
}

}  // namespace

std::unique_ptr<ByteSource> salvaged_content(ByteSource& compressed, Compression compression,
                                             const Input& origin, CompressionReport& report,
                                             const std::stop_token& stop) {
  const auto packed = std::make_shared<Spool>(mib);
  std::vector<char> chunk(256 * kib);
  while (const std::size_t size = compressed.read(chunk)) packed->write({chunk.data(), size});

  try_decompressing(packed, compression, origin, report, stop);
  if (report.damage.empty()) {
    return std::make_unique<SoundContent>(packed, compression, origin);
  }
  report = {.damage = report.damage, .damage_offset = report.plain_size};
  const auto plain = std::make_shared<Spool>(mib);
  ContentRecovery recovery{*packed, compression, origin, *plain, report, stop};
  if (compression == Compression::bzip2) {
    recover_bzip2_blocks(recovery);
  } else if (compression == Compression::lz4 || compression == Compression::vcs) {
    recover_lz4_blocks(recovery);
  } else {
    recover_members(recovery);
  }
  report.plain_size = plain->size();
  return std::make_unique<SpoolSource>(plain);
}

}  // namespace rdbkit
