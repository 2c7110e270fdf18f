#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "libcore/flow/key_flow.hpp"
#include "libcore/io/input_file.hpp"
#include "rdbkit/source.hpp"

namespace rdbkit::rdb {

/// The dump with which a file starts, read strictly or salvaged. The caller decides what to do with
/// the bytes after it: DumpFile judges them, and a log's reader replays them.
class LeadingDump {
 public:
  LeadingDump(InputFile& file, SalvageMode salvage);

  KeySource& keys() const { return *keys_; }
  /// What follows the dump, once keys() has been drained.
  ByteReader& rest() { return *rest_; }
  /// Set if a salvage found that rest() starts with damage. keys().info().lost does not list it.
  const std::optional<LostRange>& damaged_rest() const { return damaged_rest_; }
  /// Under a salvage: the size of the dump if its checksum holds, or else 0.
  std::uint64_t confirmed_bytes() const { return confirmed_bytes_; }

 private:
  std::unique_ptr<KeySource> keys_;
  ByteReader* rest_;
  std::unique_ptr<ByteReader> salvaged_rest_;
  std::uint64_t confirmed_bytes_ = 0;
  std::optional<LostRange> damaged_rest_;
};

}  // namespace rdbkit::rdb
