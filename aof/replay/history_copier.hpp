#pragma once

#include <cstdint>
#include <optional>

#include "aof/log/log_output.hpp"
#include "aof/replay/copy_check.hpp"
#include "aof/replay/log_listener.hpp"

namespace rdbkit::aof {

/// Copies a log's base and records, byte for byte, to a new log of either layout.
/// Its dump() only checks the dump, which someone else must have drained.
class HistoryCopier final : public LogListener {
 public:
  /// `renames` are the writer's, for the SELECT that joins two parts. If a `target` is named, the
  /// copy lacks the annotations that it cannot read, and a value that it would misread is an Error.
  HistoryCopier(LogOutput& output, const std::vector<CommandRename>& renames,
                const std::optional<Profile>& target);

  void begin_part(const LogPart& part) override;
  ByteSink* dump_copy() override;
  ValueSink* dump_tap() override { return check_ ? &check_->values() : nullptr; }
  void dump(KeySource& dump) override;
  void record(const Record& record, const LogPosition& position) override;

  /// Ends the copy. Returns where further records go.
  ByteSink& finish();

 private:
  LogOutput* output_;
  std::vector<CommandRename> renames_;
  bool keeps_annotations_;
  std::optional<CopyCheck> check_;
  const LogPart* part_ = nullptr;
  /// In front of the file being written, and empty between parts.
  std::optional<ByteWriter> buffer_;
  bool is_empty_ = true;
  /// The database that the records written so far leave selected.
  std::uint32_t db_ = 0;
};

}  // namespace rdbkit::aof
