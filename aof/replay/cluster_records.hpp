#pragma once

#include <functional>
#include <set>
#include <string>
#include <string_view>

#include "aof/log/record.hpp"
#include "aof/replay/slot_eraser.hpp"
#include "libcore/flow/source_info.hpp"

namespace rdbkit::aof {

/// `name` is the usual name of the command in `words`.
bool is_cluster_record(std::string_view name, Words words);

/// Replays the records that only a cluster node writes: Redis's TRIMSLOTS, and Valkey's CLUSTER
/// FLUSHSLOT and CLUSTER SYNCSLOTS. docs/formats/aof.md says when each is written.
///
/// The result is what a node holds once it has loaded the log, before it drops the slots that its
/// nodes.conf gives to others. So the keys of an import that has not ended stay.
class ClusterRecords {
 public:
  explicit ClusterRecords(Keyspace& keyspace) : eraser_(keyspace) {}

  /// Runs a record for which is_cluster_record() holds. Returns false if its arguments are wrong,
  /// so that a node skips it.
  bool run(std::string_view name, Words words);
  /// Call it before running any other command.
  void before(const Record& record) { eraser_.before(record); }
  /// Call it before anything but a command reads the keyspace.
  void settle() { eraser_.settle(); }

  /// Notes the imports that were running when a base was written.
  void see_base(const SourceInfo& base);
  /// Whether an import may have been running at the last record.
  bool has_open_import() const { return has_unnamed_import_ || !open_imports_.empty(); }

 private:
  bool trim_slots(Words words);
  bool flush_slot(Words words);
  void follow_import(Words words);

  SlotEraser eraser_;
  std::set<std::string, std::less<>> open_imports_;
  /// Redis's base notes an import, but no record says that it has succeeded.
  bool has_unnamed_import_ = false;
};

}  // namespace rdbkit::aof
