#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "libcore/encoding/element.hpp"
#include "libcore/flow/key.hpp"
#include "libcore/flow/stream_parts.hpp"

namespace rdbkit {

struct ValueStart {
  ValueType type = ValueType::string;
  StoredEncoding encoding = StoredEncoding::plain;
  /// A string's length; else how many items, containers, list nodes or stream blocks follow.
  /// It comes from a file, so it is only a claim until they have arrived: never allocate by it.
  std::uint64_t parts = 0;
  /// A hash whose fields may have deadlines. Its listpack holds triples, not pairs.
  bool field_deadlines = false;
  /// For such a hash in plain encoding: a time no later than any field's deadline, where known.
  std::optional<UnixMs> earliest_field_deadline;
  /// The last index that ARINSERT used in an array.
  std::optional<std::uint64_t> array_cursor;
  ModuleId module;
};

/// A listpack or intset whose structure has been checked. Order and uniqueness have not.
struct Packed {
  std::string_view bytes;
  /// The same container as a dump's string, length and compression included, or empty.
  /// A writer copies it to save compressing again.
  std::string_view stored;
};

/// Receives one value, in bounded pieces, from a file or from memory.
///
/// Between begin_value() and end_value() come:
///   string       string_piece() until `parts` bytes have passed
///   list, set    element() for each; or listpack() or intset(); a list of nodes mixes both
///   sorted set   member() for each, or listpack()
///   hash         field() for each, or listpack()
///   stream       stream_block() for each, stream_state(), stream_group() for each, and from
///                version 4 stream_idempotency()
///   array        array_item() for each
///   module       module_piece() until the tagged items and their terminator have passed
///
/// Unless overridden, containers are unpacked into the item calls, and those do nothing.
/// Views are valid during the call only. An empty collection is possible; servers skip its key.
class ValueSink {
 public:
  virtual ~ValueSink() = default;

  virtual void begin_value(const ValueStart& /*start*/) {}
  virtual void end_value() {}

  virtual void string_piece(std::string_view /*piece*/) {}
  virtual void element(std::string_view /*element*/) {}
  virtual void member(std::string_view /*member*/, double /*score*/) {}
  virtual void field(std::string_view /*name*/, std::string_view /*value*/,
                     std::optional<UnixMs> /*deadline*/) {}
  virtual void array_item(std::uint64_t /*index*/, std::string_view /*value*/) {}
  virtual void module_piece(std::string_view /*piece*/) {}

  /// `start` is what begin_value() was given. Either backlen form may occur.
  virtual void listpack(const ValueStart& start, const Packed& packed);
  virtual void intset(const Packed& packed);

  virtual void stream_block(StreamId base, const Packed& packed);
  /// A live entry of a block that was unpacked.
  virtual void stream_entry(StreamId /*id*/, std::span<const Element> /*fields_and_values*/) {}
  virtual void stream_state(const StreamState& /*state*/) {}
  virtual void stream_group(const StreamGroup& /*group*/) {}
  virtual void stream_idempotency(const StreamIdempotency& /*idempotency*/) {}
};

}  // namespace rdbkit
