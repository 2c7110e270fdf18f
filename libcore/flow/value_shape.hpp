#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/flow/value_sink.hpp"

namespace rdbkit {

/// A string reduced to what memory depends on, so that measuring need not decompress it.
struct ElementSize {
  ElementSize(std::uint64_t text_length, std::optional<std::int64_t> spelled)
      : length(text_length), integer(spelled) {}
  ElementSize(const Element& element) : length(element.length()), integer(element.to_integer()) {}

  std::uint64_t length;
  std::optional<std::int64_t> integer;
};

/// A value's measurements, gathered in one pass and in bounded memory. Reused from key to key.
/// The calls mirror those of ValueSink.
class ValueShape {
 public:
  /// Forgets the previous value.
  void begin_value(const ValueStart& start) {
    start_ = start;
    count_ = 0;
  }
  /// `stored_bytes` is the size of the value's record in a dump, or 0 if it comes from memory.
  void end_value(std::uint64_t /*stored_bytes*/) {}

  void add_string(const ElementSize& text) { count_ = text.length; }
  void add_element(const ElementSize& /*element*/) { ++count_; }
  void add_member(const ElementSize& /*member*/, double /*score*/) { ++count_; }
  void add_field(const ElementSize& /*name*/, const ElementSize& /*value*/,
                 std::optional<UnixMs> /*deadline*/) {
    ++count_;
  }
  void add_array_item(std::uint64_t /*index*/, const ElementSize& /*value*/) { ++count_; }
  void add_module_bytes(std::uint64_t /*size*/) {}

  /// These enclose the items of a listpack or intset. `stored_size` is its uncompressed size in
  /// the source, which differs from that of `bytes` for a ziplist or zipmap.
  void begin_container(std::string_view /*bytes*/, std::uint64_t /*stored_size*/) {}
  void end_container() {}

  void add_stream_block(StreamId /*base*/, std::string_view /*listpack*/) {}
  void add_stream_state(const StreamState& state) { count_ = state.length; }
  void add_group(std::string_view /*name*/) {}
  void add_pending(StreamId /*id*/) {}
  void add_consumer(std::string_view /*name*/) {}
  void add_consumer_pending(StreamId /*id*/) {}
  void add_idempotency(const StreamIdempotency& /*idempotency*/) {}

  const ValueStart& start() const { return start_; }
  /// A string's length, or a collection's number of items.
  std::uint64_t count() const { return count_; }

 private:
  ValueStart start_;
  std::uint64_t count_ = 0;
};

}  // namespace rdbkit
