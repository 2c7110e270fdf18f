#pragma once

#include "aof/log/record.hpp"
#include "rdb/audit/value_check.hpp"

namespace rdbkit::aof {

/// Finds the values that a target takes only once they have been converted, and so not from a copy
/// of a log's bytes. It throws Error with kind `unsupported` for the first.
class CopyCheck {
 public:
  explicit CopyCheck(Profile target);
  CopyCheck(const CopyCheck&) = delete;
  CopyCheck& operator=(const CopyCheck&) = delete;

  /// For the values of a base.
  ValueSink& values() { return values_; }
  /// Looks into the payload of a RESTORE, and passes any other record.
  void check(const Record& record);

 private:
  Profile target_;
  rdb::ValueCheck values_;
};

}  // namespace rdbkit::aof
