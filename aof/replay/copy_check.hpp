#pragma once

#include "aof/replay/record_check.hpp"
#include "libcore/base/diagnostics.hpp"
#include "rdb/check/value_check.hpp"

namespace rdbkit::aof {

/// Checks that a target would load the same data from a byte-for-byte copy of a log as the log's
/// writer did. It throws Error with kind `unsupported` for the first thing that the target would
/// refuse, skip or misread, and warns of what it cannot judge. If the target is only a guess, it
/// checks just that `rename-command` has not taken away any of the log's commands, and that the
/// base has none of Dragonfly's own records, which no target loads.
class CopyCheck {
 public:
  CopyCheck(rdb::CheckTarget target, Diagnostics diagnostics);
  CopyCheck(const CopyCheck&) = delete;
  CopyCheck& operator=(const CopyCheck&) = delete;

  /// Takes the values of a base while it is read. Null if they need no check.
  ValueSink* values() { return target_.is_guess ? nullptr : &values_; }
  /// Checks the rest of a base, once it has been loaded.
  void check_dump(KeySource& dump);
  void check(const Record& record, const LogPosition& position);

 private:
  void settle(const rdb::Finding& finding) const;

  rdb::CheckTarget target_;
  Diagnostics diagnostics_;
  rdb::ValueCheck values_;
  RecordCheck records_;
};

}  // namespace rdbkit::aof
