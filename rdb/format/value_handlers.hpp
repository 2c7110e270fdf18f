#pragma once

#include "libcore/flow/measure_packed.hpp"
#include "rdb/format/decoder.hpp"
#include "rdb/format/module_items.hpp"

/// The three depths at which ValueGrammar reads a value.
namespace rdbkit::rdb {

/// Finds the value's end, and looks inside no string.
class SkipHandler {
 public:
  struct Text {};

  explicit SkipHandler(Decoder& decoder) : in_(decoder) {}

  static Text of(std::string_view /*text*/) { return {}; }
  Text take() {
    in_.skip_string();
    return {};
  }
  Text hold(std::size_t /*slot*/) { return take(); }

  void begin(const ValueStart& /*start*/) {}
  void string(const StringPrefix& prefix) { in_.input().skip(prefix.stored_size); }
  void element(Text /*element*/) {}
  void member(Text /*member*/, double /*score*/) {}
  void field(Text /*name*/, Text /*value*/, std::optional<UnixMs> /*deadline*/) {}
  void array_item(std::uint64_t /*index*/, Text /*value*/) {}
  void container(const ValueStart& /*start*/) { in_.skip_string(); }
  void module_items() { skip_module_items(in_); }

  void stream_block(StreamId /*base*/) { in_.skip_string(); }
  void stream_state(const StreamState& /*state*/) {}
  void begin_group(const StreamGroup& /*group*/) {}
  void pending(StreamGroup& /*group*/, const PendingEntry& /*entry*/) {}
  void consumer(StreamGroup& /*group*/, StreamConsumer&& /*consumer*/) {}
  void consumer_pending(StreamGroup& /*group*/, StreamId /*id*/) {}
  void nacked(StreamGroup& /*group*/, StreamId /*id*/) {}
  void end_group(StreamGroup& /*group*/) {}
  void stream_idempotency(const StreamIdempotency& /*idempotency*/) {}

 private:
  Decoder& in_;
};

/// Gathers sizes. It opens containers, but decompresses no string whose length is all it needs.
class MeasureHandler {
 public:
  MeasureHandler(Decoder& decoder, ValueShape& shape) : in_(decoder), shape_(shape) {}

  static ElementSize of(std::string_view text) { return ElementSize::of(text); }
  [[gnu::always_inline]] ElementSize take() {
    const StringPrefix prefix = in_.string_prefix();
    if (prefix.form == StringPrefix::Form::integer) {
      return {prefix.length, range_of(prefix.integer)};
    }
    if (prefix.length <= max_integer_digits) return of(in_.string_body(prefix));
    in_.input().skip(prefix.stored_size);
    return {prefix.length, IntegerRange::none};
  }
  [[gnu::always_inline]] ElementSize hold(std::size_t /*slot*/) { return take(); }

  void begin(const ValueStart& start) { shape_.begin_value(start); }
  [[gnu::always_inline]] void string(const StringPrefix& prefix) {
    shape_.begin_string(prefix.length);
    if (prefix.form == StringPrefix::Form::integer) return shape_.add_integer(prefix.integer);
    if (prefix.length > max_integer_digits) return in_.input().skip(prefix.stored_size);
    if (const auto integer = parse_integer(in_.string_body(prefix))) shape_.add_integer(*integer);
  }
  void element(const ElementSize& element) { shape_.add_element(element); }
  void member(const ElementSize& member, double score) { shape_.add_member(member, score); }
  [[gnu::always_inline]] void field(ElementSize name, ElementSize value,
                                    const std::optional<UnixMs>& deadline) {
    shape_.add_field(name, value, deadline);
  }
  void array_item(std::uint64_t index, const ElementSize& value) {
    shape_.add_array_item(index, value);
  }
  void container(const ValueStart& start);
  void module_items();

  void stream_block(StreamId base);
  void stream_state(const StreamState& state) { shape_.add_stream_state(state); }
  void begin_group(const StreamGroup& group) { shape_.add_group(group.name); }
  void pending(StreamGroup& /*group*/, const PendingEntry& entry) { shape_.add_pending(entry.id); }
  void consumer(StreamGroup& /*group*/, StreamConsumer&& consumer) {
    shape_.add_consumer(consumer.name);
  }
  void consumer_pending(StreamGroup& /*group*/, StreamId id) { shape_.add_consumer_pending(id); }
  void nacked(StreamGroup& /*group*/, StreamId /*id*/) {}
  void end_group(StreamGroup& /*group*/) {}
  void stream_idempotency(const StreamIdempotency& record) { shape_.add_idempotency(record); }

 private:
  Decoder& in_;
  ValueShape& shape_;
};

/// Decodes and checks everything, and feeds it to a sink. Of a module's value it checks only the
/// framing, so that one which breaks its type's layout stops only those who look inside it.
class ReadHandler {
 public:
  ReadHandler(Decoder& decoder, ValueSink& sink) : in_(decoder), sink_(sink) {}

  static std::string_view of(std::string_view text) { return text; }
  std::string_view take() { return in_.string(); }
  std::string_view hold(std::size_t slot) { return in_.scratch().held_strings[slot] = take(); }

  void begin(const ValueStart& start) { sink_.begin_value(start); }
  void string(const StringPrefix& prefix) {
    begin({.type = ValueType::string, .parts = prefix.length});
    in_.string_pieces(prefix, [this](std::string_view piece) { sink_.string_piece(piece); });
  }
  void element(std::string_view element) { sink_.element(element); }
  void member(std::string_view member, double score) { sink_.member(member, score); }
  void field(std::string_view name, std::string_view value, std::optional<UnixMs> deadline) {
    sink_.field(name, value, deadline);
  }
  void array_item(std::uint64_t index, std::string_view value) { sink_.array_item(index, value); }
  void container(const ValueStart& start);
  void module_items();

  void stream_block(StreamId base);
  void stream_state(const StreamState& state) { sink_.stream_state(state); }
  void begin_group(const StreamGroup& /*group*/) {}
  void pending(StreamGroup& group, const PendingEntry& entry) { group.pending.push_back(entry); }
  void consumer(StreamGroup& group, StreamConsumer&& consumer) {
    group.consumers.push_back(std::move(consumer));
  }
  void consumer_pending(StreamGroup& group, StreamId id) {
    group.consumers.back().pending.push_back(id);
  }
  void nacked(StreamGroup& group, StreamId id) { group.nacked.push_back(id); }
  void end_group(StreamGroup& group);
  void stream_idempotency(const StreamIdempotency& record) { sink_.stream_idempotency(record); }

 private:
  Decoder& in_;
  ValueSink& sink_;
};

}  // namespace rdbkit::rdb
