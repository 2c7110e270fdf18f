#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/salvage_mode.hpp"
#include "libcore/io/byte_reader.hpp"
#include "libcore/io/spool.hpp"
#include "rdb/convert/lost_select.hpp"

namespace rdbkit::rdb {

/// Reader's counterpart for a dump that may be damaged: it sends only the records that it has
/// reason to trust, and lists the rest in info().lost.
///
/// Construction copies all of `input` to a Spool and finds the damage. A dump whose header is gone
/// is taken to be in Redis's newest format; without one sound record it is an Error.
class Salvager final : public KeySource {
 public:
  Salvager(ByteReader& input, FileFacts file, SalvageMode mode, Diagnostics diagnostics = {});

  const SourceInfo& info() const override { return info_; }
  void drain_into(KeySink& sink) override;

  /// Set if rest() is neither empty nor a log's start, or if the dump's end was not found. It is
  /// not in info().lost, since the caller may yet find log records there.
  const std::optional<LostRange>& unusable_rest() const { return unusable_rest_; }
  /// What follows the checksum, such as log records; or else what follows the last sound record.
  std::string_view rest() const { return dump_.substr(rest_offset()); }
  std::uint64_t rest_offset() const { return damage_.end.value_or(damage_.sound.back().end); }

 private:
  std::string copy_input(ByteReader& input);
  bool is_whole();
  void find_damage(SalvageMode mode);
  void set_rest_apart();
  void read_range(std::size_t index, KeySink& sink, bool aux_only);

  SourceInfo info_;
  Diagnostics diagnostics_;
  Spool spool_;
  std::string_view dump_;
  DamageMap damage_;
  std::optional<LostRange> unusable_rest_;
  std::vector<DatabaseAfterGap> databases_;
};

}  // namespace rdbkit::rdb
