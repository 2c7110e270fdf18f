#pragma once

#include "aof/replay/record_check.hpp"
#include "libcore/base/diagnostics.hpp"
#include "rdb/check/value_check.hpp"

namespace rdbkit::aof {

/// Makes sure that a target gets the same data from a copy of a log's bytes as their writer did.
/// It throws Error with kind `unsupported` for the first thing that the target would refuse, skip
/// or misread, and warns of what it cannot judge. Of a target that is a guess, it asks only that
/// its settings leave it the commands.
class CopyCheck {
 public:
  CopyCheck(rdb::CheckTarget target, Diagnostics diagnostics);
  CopyCheck(const CopyCheck&) = delete;
  CopyCheck& operator=(const CopyCheck&) = delete;

  /// For the values of a base while it is read. Null if there is nothing to ask of them.
  ValueSink* values() { return target_.is_guess ? nullptr : &values_; }
  /// For all else in a base, once it has been loaded.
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
