#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "aof/source/open_options.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/io/input_file.hpp"

namespace rdbkit::aof {

/// The dump with which a file starts, read strictly or salvaged as the options say.
class LeadingDump {
 public:
  LeadingDump(InputFile& file, const OpenOptions& options);

  KeySource& keys() const { return *keys_; }
  /// What follows the dump, once keys() has been drained.
  ByteReader& rest() { return *rest_; }
  /// Set if a salvage found that rest() starts with damage, which is not among the keys' losses.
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

/// A file that is taken to hold a dump. What follows that is noted in its info, as `trailing`.
std::unique_ptr<KeySource> open_dump(std::unique_ptr<InputFile> file, const OpenOptions& options);

/// Whether a salvage would find a dump's keys in `bytes`, whose start is damaged.
bool holds_keys_of_a_dump(std::string_view bytes);

/// The header and aux fields of the dump with which `input` starts, if it does. Consumes nothing.
std::optional<SourceInfo> peek_dump_info(ByteReader& input);

}  // namespace rdbkit::aof
