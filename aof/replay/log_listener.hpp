#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "aof/log/log_files.hpp"
#include "aof/log/record.hpp"
#include "libcore/flow/key_flow.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {

/// Where a record stands in a log.
struct LogPosition {
  const LogPart* part = nullptr;
  /// For a SELECT, the database that it chose.
  std::uint32_t db = 0;
  /// The latest timestamp.
  std::optional<UnixMs> time;
  /// From a MULTI to its EXEC, both included.
  bool in_transaction = false;
};

/// Receives the part of a log that counts: what a server would run, less what cuts leave out.
class LogListener {
 public:
  virtual ~LogListener() = default;

  /// Each part starts in database 0.
  virtual void begin_part(const LogPart& /*part*/) {}
  /// Where to copy the bytes of the dump that is about to be read, if anywhere. A dump that a
  /// salvage finds damaged is not copied.
  virtual ByteSink* dump_copy() { return nullptr; }
  /// Who else is to see that dump's values, if anyone.
  virtual ValueSink* dump_tap() { return nullptr; }
  /// The dump with which a part starts. It must be drained.
  virtual void dump(KeySource& dump) = 0;
  /// A transaction's records come only once its EXEC has been read.
  virtual void record(const Record& record, const LogPosition& position) = 0;
  /// A record whose command a server looks up, but never runs: one of a transaction that has no
  /// EXEC, or an RREPLAY whose content goes to record() in its place.
  virtual void unfinished(const Record& /*record*/, const LogPosition& /*position*/) {}
  /// Why record() would throw for it. A salvage that stops at the first damage asks in advance, so
  /// as to stop before the whole transaction.
  virtual std::optional<Error> objection(const Record& /*record*/) const { return std::nullopt; }
  /// A salvage has left something out, and goes on.
  virtual void gap() {}

  /// Sees records long before record() does, perhaps on another thread, to set their `key_hash`.
  virtual void prepare(std::span<Record> /*records*/) const {}
  /// Shows the records that are likely to come next, so that their keys can be fetched into the
  /// cache. Each call moves on by a prefetch group.
  virtual void expect(std::span<const Record> /*upcoming*/) {}
};

}  // namespace rdbkit::aof
