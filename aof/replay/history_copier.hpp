#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "aof/log/command_names.hpp"
#include "aof/log/log_output.hpp"
#include "aof/replay/copy_check.hpp"
#include "aof/replay/log_listener.hpp"

namespace rdbkit::aof {

/// Copies a log's base and records, byte for byte, to a new log of either layout. It observes a
/// ReplayedLog. A base that a salvage found damaged is written anew, from the keys that were saved.
class HistoryCopier final : public LogListener {
 public:
  /// The copy lacks the annotations that the target cannot read. CopyCheck says what it refuses.
  /// `now` is the time of a base that is written anew and has lost its own.
  HistoryCopier(LogOutput& output, const rdb::CheckTarget& target, UnixMs now,
                Diagnostics diagnostics);

  void begin_part(const LogPart& part) override;
  ByteSink* dump_copy() override;
  ValueSink* dump_tap() override { return check_.values(); }
  void dump(KeySource& dump) override;
  void record(const Record& record, const LogPosition& position) override;

  /// Ends the copy. Returns where further records go.
  ByteSink& finish();

 private:
  void write_salvaged_base(KeySource& dump);
  void begin_records();
  void warn_of_script(const Record& record, const LogPosition& position);

  LogOutput* output_;
  rdb::CheckTarget target_;
  UnixMs now_;
  Diagnostics diagnostics_;
  CopyCheck check_;
  CommandNames names_;
  /// Those that a base had cached before it was written anew. Later records may call them.
  std::vector<std::string> scripts_to_load_;
  bool has_warned_of_script_ = false;
  ByteSink* base_ = nullptr;
  const LogPart* part_ = nullptr;
  /// In front of the file being written, and empty between parts.
  std::optional<ByteWriter> buffer_;
  bool is_empty_ = true;
  /// The database that the records written so far leave selected.
  std::uint32_t db_ = 0;
};

}  // namespace rdbkit::aof
