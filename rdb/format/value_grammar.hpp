#pragma once

#include <bit>
#include <cmath>
#include <string>

#include "libcore/flow/value_sink.hpp"
#include "rdb/format/decoder.hpp"
#include "rdb/format/type_bytes.hpp"

namespace rdbkit::rdb {

/// What leads each value of an array.
namespace array_tag {
inline constexpr std::uint64_t string = 0;
inline constexpr std::uint64_t integer = 1;
inline constexpr std::uint64_t decimal = 2;
inline constexpr std::uint64_t short_string = 3;
}  // namespace array_tag

/// The layout of every value type, written once. The handler decides how deeply strings are
/// read: see value_handlers.hpp. Its take() yields a string that lasts until the input moves, and
/// hold(slot) one that outlasts it. Every value starts with begin(), except that string() stands
/// alone.
template <class Handler>
class ValueGrammar {
 public:
  /// Strings are most of most dumps, and are spared the setting up that the other types need.
  [[gnu::always_inline]] static void parse(Decoder& decoder, StoredForm form, const TypeInfo& type,
                                           Handler& handler) {
    if (type.type == ValueType::string)
      return handler.string(decoder.unpredictable_string_prefix());
    ValueGrammar{decoder, form, type, handler}.parse_collection();
  }

 private:
  static constexpr std::uint64_t latest_field_deadline = latest_redis_field_deadline;

  ValueGrammar(Decoder& decoder, StoredForm form, const TypeInfo& type, Handler& handler)
      : in_(decoder), form_(form), type_(type), handler_(handler) {
    start_.type = type.type;
    start_.encoding = type.encoding;
    start_.field_deadlines = type.field_deadlines;
  }

  [[gnu::noinline]] void parse_collection() {
    switch (type_.encoding) {
      case StoredEncoding::plain: return parse_plain();
      case StoredEncoding::listpack_nodes:
      case StoredEncoding::ziplist_nodes: return parse_list_nodes();
      default:
        // Only a hint of the earliest deadline, which servers have been seen to get wrong.
        if (form_.type_byte == type_byte::hash_listpack_deadlines) in_.input().skip(sizeof(UnixMs));
        begin(1);
        handler_.container(start_);
    }
  }

  void parse_plain() {
    switch (type_.type) {
      case ValueType::string: return handler_.string(in_.string_prefix());
      case ValueType::list:
      case ValueType::set:
        for (std::uint64_t left = begin(count()); left != 0; --left) {
          handler_.element(handler_.take());
        }
        return;
      case ValueType::zset: return parse_sorted_set();
      case ValueType::hash: return parse_hash();
      case ValueType::stream: return parse_stream();
      case ValueType::array: return parse_array();
      case ValueType::module:
        start_.module = {in_.length()};
        begin(0);
        return handler_.module_items();
    }
  }

  void parse_list_nodes() {
    for (std::uint64_t left = begin(count()); left != 0; --left) {
      const std::uint64_t kind =
          type_.encoding == StoredEncoding::ziplist_nodes ? list_node::listpack : in_.length();
      if (kind == list_node::listpack) {
        handler_.container(start_);
      } else if (kind == list_node::single_element) {
        handler_.element(handler_.take());
      } else {
        in_.fail("a list node has the unknown kind " + std::to_string(kind));
      }
    }
  }

  void parse_sorted_set() {
    const bool binary_scores = form_.type_byte == type_byte::zset;
    for (std::uint64_t left = begin(count()); left != 0; --left) {
      const auto member = handler_.hold(0);
      const double score = binary_scores ? take<double>() : in_.text_double();
      if (std::isnan(score)) in_.fail("a sorted set has a NaN score");
      handler_.member(member, score);
    }
  }

  void parse_hash() {
    if (type_.field_deadlines) {
      return form_.dialect == Dialect::valkey ? parse_valkey_hash() : parse_redis_hash();
    }
    for (std::uint64_t left = begin(count()); left != 0; --left) parse_field(std::nullopt);
  }

  [[gnu::always_inline]] void parse_field(const std::optional<UnixMs>& deadline) {
    const auto name = handler_.hold(0);
    handler_.field(name, handler_.take(), deadline);
  }

  /// Each field follows its deadline: 0 for none, else counted from just before the earliest.
  void parse_redis_hash() {
    std::uint64_t origin = 0;
    if (form_.type_byte == type_byte::hash_deadlines) {
      const auto earliest = take<std::uint64_t>();
      // One past the latest deadline stands for "no field has one".
      if (earliest > latest_field_deadline + 1) in_.fail("a field's deadline is out of range");
      start_.earliest_field_deadline = static_cast<UnixMs>(earliest);
      origin = earliest - 1;
    }
    for (std::uint64_t left = begin(count()); left != 0; --left) {
      const std::uint64_t distance = in_.length();
      if (distance == 0) {
        parse_field(std::nullopt);
      } else if (distance <= latest_field_deadline - origin) {
        parse_field(static_cast<UnixMs>(origin + distance));
      } else {
        in_.fail("a field's deadline is out of range");
      }
    }
  }

  /// Each field precedes its deadline: -1 for none.
  void parse_valkey_hash() {
    for (std::uint64_t left = begin(count()); left != 0; --left) {
      const auto name = handler_.hold(0);
      const auto value = handler_.hold(1);
      const auto deadline = take<UnixMs>();
      if (deadline < -1) in_.fail("a field's deadline is out of range");
      handler_.field(name, value, deadline == -1 ? std::nullopt : std::optional{deadline});
    }
  }

  void parse_array() {
    const std::uint64_t items = count();
    if (items == 0) in_.fail("an array is empty");
    const std::uint64_t has_cursor = in_.length();
    if (has_cursor > 1) in_.fail("an array's cursor flag is invalid");
    if (has_cursor == 1) start_.array_cursor = in_.length();
    for (std::uint64_t left = begin(items); left != 0; --left) {
      const std::uint64_t index = in_.length();
      if (index == UINT64_MAX) in_.fail("an array's index is out of range");
      parse_array_item(index);
    }
  }

  void parse_array_item(std::uint64_t index) {
    NumberBuffer digits;
    switch (const std::uint64_t tag = in_.length()) {
      case array_tag::string: return handler_.array_item(index, handler_.take());
      case array_tag::integer:
        return handler_.array_item(index,
                                   Handler::of(format_integer(take<std::int64_t>(), digits)));
      case array_tag::decimal: {
        // A server keeps its own tag in the two lowest bits.
        const auto bits = take<std::uint64_t>() & ~std::uint64_t{3};
        std::string text = format_double(std::bit_cast<double>(bits));
        if (text.find_first_not_of("-0123456789") == std::string::npos) text += ".0";
        return handler_.array_item(index, Handler::of(text));
      }
      case array_tag::short_string: {
        const std::string_view text = in_.string();
        if (text.size() > 7) in_.fail("an array's short string is longer than 7 bytes");
        return handler_.array_item(index, Handler::of(text));
      }
      default: in_.fail("an array's value has the unknown tag " + std::to_string(tag));
    }
  }

  void parse_stream() {
    for (std::uint64_t left = begin(count()); left != 0; --left) {
      const std::string_view base = in_.string();
      if (base.size() != StreamId::raw_size) in_.fail("a stream block's id is not 16 bytes long");
      handler_.stream_block(StreamId::from_raw(base.data()));
    }
    StreamState state{in_.length(), id()};
    if (type_.stream_version >= stream_version_with_history)
      state.history = StreamHistory{id(), id(), in_.length()};
    state.group_count = count();
    handler_.stream_state(state);
    for (std::uint64_t left = state.group_count; left != 0; --left) parse_group();
    if (type_.stream_version >= stream_version_with_idempotency)
      handler_.stream_idempotency(parse_idempotency());
  }

  void parse_group() {
    StreamGroup group{std::string{in_.string()}, id()};
    if (type_.stream_version >= stream_version_with_history) {
      if (const std::uint64_t read = in_.length(); read != UINT64_MAX) group.entries_read = read;
    }
    handler_.begin_group(group);
    for (std::uint64_t left = count(); left != 0; --left) {
      handler_.pending(group, PendingEntry{raw_id(), take<UnixMs>(), in_.length()});
    }
    for (std::uint64_t consumers = count(); consumers != 0; --consumers) {
      StreamConsumer consumer{std::string{in_.string()}, take<UnixMs>()};
      consumer.active_time = type_.stream_version >= stream_version_with_active_times
                                 ? take<UnixMs>()
                                 : consumer.seen_time;
      handler_.consumer(group, std::move(consumer));
      for (std::uint64_t left = count(); left != 0; --left) {
        handler_.consumer_pending(group, raw_id());
      }
    }
    if (type_.stream_version >= stream_version_with_nacks) {
      for (std::uint64_t left = count(); left != 0; --left) handler_.nacked(group, raw_id());
    }
    handler_.end_group(group);
  }

  StreamIdempotency parse_idempotency() {
    StreamIdempotency record{in_.length(), in_.length()};
    if (record.window_seconds - 1 >= 86400 || record.max_ids - 1 >= 10000) {
      in_.fail("a stream's idempotency settings are out of range");
    }
    for (std::uint64_t producers = count(); producers != 0; --producers) {
      record.producers.push_back({std::string{in_.string()}});
      for (std::uint64_t left = count(); left != 0; --left) {
        record.producers.back().messages.push_back({std::string{in_.string()}, id()});
      }
    }
    record.adds = in_.length();
    record.duplicates = in_.length();
    return record;
  }

  std::uint64_t begin(std::uint64_t parts) {
    start_.parts = parts;
    handler_.begin(start_);
    return parts;
  }

  /// Every item takes at least a byte, so an absurd count shows at once.
  std::uint64_t count() {
    const std::uint64_t items = in_.length();
    if (items > 1024 && items > in_.input().remaining().value_or(UINT64_MAX)) {
      in_.fail("unexpected end of file: a value claims " + std::to_string(items) +
               " items, so the file is truncated or that count is damaged");
    }
    return items;
  }

  template <class T>
  T take() {
    return in_.input().template take_le<T>();
  }
  StreamId id() { return {in_.length(), in_.length()}; }
  StreamId raw_id() { return StreamId::from_raw(in_.input().take(StreamId::raw_size).data()); }

  Decoder& in_;
  StoredForm form_;
  const TypeInfo& type_;
  Handler& handler_;
  ValueStart start_;
};

}  // namespace rdbkit::rdb
