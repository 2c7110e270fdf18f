#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "libcore/flow/key_flow.hpp"
#include "libcore/io/byte_reader.hpp"
#include "libcore/io/compression_report.hpp"
#include "libcore/io/spool.hpp"
#include "rdb/salvage/lost_select.hpp"
#include "rdbkit/source.hpp"

namespace rdbkit::rdb {

/// Reads a dump that may be damaged. It sends only the records that it has reason to trust, and
/// lists the rest in info().lost. README.md in this folder describes the method.
///
/// Construction copies all of `input` to a Spool and finds the damage. A dump whose header is gone
/// is taken to be in the format of Redis 8.8, or of 8.10 if it has hash templates. If it has no
/// sound record either, that is an Error.
class Salvager final : public KeySource {
 public:
  /// `compression` tells which bytes of `input` are zeros in place of lost compressed data, and
  /// which are suspect.
  Salvager(ByteReader& input, FileFacts file, SalvageMode mode,
           const CompressionReport& compression = {});

  const SourceInfo& info() const override { return info_; }
  void drain_into(KeySink& sink) override;

  /// Set if rest() is neither padding nor a log's start, or if the dump's end was not found. It is
  /// not in info().lost, since the caller may yet find log records there.
  const std::optional<LostRange>& unusable_rest() const { return unusable_rest_; }
  /// What follows the checksum, such as log records. If the dump's end was not found, it is what
  /// follows the last sound record.
  std::unique_ptr<ByteReader> rest();

 private:
  std::uint64_t rest_offset() const { return damage_.end.value_or(damage_.sound.back().end); }
  bool is_whole();
  void find_damage(SalvageMode mode);
  void set_rest_apart();
  bool has_confirmed_bytes_after_suspect() const;
  void find_malformed_values();
  void read_leading_aux_fields();
  template <class ReadRecord>
  void walk_range(std::size_t index, SourceInfo& info, ReadRecord read_record);
  void read_sound_ranges(KeySink& sink, SourceInfo& info);

  SourceInfo info_;
  ByteReaderOptions reading_;
  CompressionReport compression_;
  Spool spool_;
  MappedBytes dump_;
  DamageMap damage_;
  /// Set for a damaged dump: the hash templates that can be trusted.
  std::optional<HashTemplates> templates_;
  std::optional<LostRange> unusable_rest_;
  std::vector<DatabaseAfterGap> databases_;
  /// Where the records start whose module values break their type's layout. Ascending.
  std::vector<std::uint64_t> malformed_;
};

}  // namespace rdbkit::rdb
