#pragma once

#include <optional>
#include <vector>

#include "aof/text/row_reader.hpp"
#include "libcore/flow/value_sink.hpp"
#include "libcore/values/stream_entries.hpp"

namespace rdbkit::aof {

/// A stream from a row of an export. Its length and its first id follow from its entries, so that
/// an edit may remove some. The other counters must agree with the entries, or be absent.
class ExportedStream {
 public:
  /// Throws Error for a stream that a server could not hold.
  ExportedStream(const RowField& value, RowReader& reader, const EncodingLimits& limits);

  /// Sends the whole value, from begin_value() to end_value().
  void feed(ValueSink& sink) const;
  /// The first version of the stream record that keeps its counters and its consumers' times.
  unsigned least_version() const;

 private:
  void read_entries(const RowField& entries, RowReader& reader, const EncodingLimits& limits);
  void read_state(const RowMembers& stream, const RowReader& reader);
  void read_groups(const RowField& groups, RowReader& reader);

  StreamEntries entries_;
  StreamState state_;
  std::vector<StreamGroup> groups_;
  std::optional<StreamIdempotency> idempotency_;
};

}  // namespace rdbkit::aof
