#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "libcore/base/numbers.hpp"
#include "libcore/flow/part_sizes.hpp"
#include "libcore/flow/stream_shape.hpp"
#include "libcore/flow/value_sink.hpp"
#include "libcore/modules/figures.hpp"

namespace rdbkit {

/// A string reduced to what memory depends on, so that measuring need not decompress it.
struct ElementSize {
  ElementSize(std::uint64_t text_length, IntegerRange spelled)
      : length(text_length), range(spelled) {}
  /// For a packed element, whose container has already decided whether it is an integer.
  ElementSize(const Element& element)
      : length(element.length()),
        range(element.is_integer() ? range_of(element.integer()) : IntegerRange::none) {}

  static ElementSize of(std::string_view text) {
    return {text.size(), may_spell_integer(text) ? spelled_range(text) : IntegerRange::none};
  }

  std::uint64_t length;
  IntegerRange range;
};

/// A value's measurements, gathered in one pass and in bounded memory. They are the same whatever
/// server will load the value. The calls mirror those of ValueSink.
///
/// The object is large but cheap to reset, so keep one and reuse it for every key.
class ValueShape {
 public:
  /// The indexes that share one slice of an array, under the default `array-slice-size`.
  static constexpr std::uint64_t array_slice_size = 4096;
  /// The slices that share one page of an array's directory.
  static constexpr std::uint64_t array_page_slices = 2048;

  struct ArrayExtent {
    std::uint64_t highest_index = 0;
    std::uint64_t pages = 0;
  };

  /// Forgets the previous value.
  void begin_value(const ValueStart& start) {
    start_ = start;
    counters_ = {};
    parts_.clear();
    if (start.type == ValueType::stream) stream_.clear();
  }
  /// begin_value() and add_string() in one.
  void begin_string(std::uint64_t length) {
    static constexpr ValueStart any_string{.type = ValueType::string};
    start_ = any_string;
    start_.parts = length;
    counters_ = {};
    parts_.clear();
    add_string(length);
  }
  /// `stored_bytes` is the size of the value's record in a dump, or 0 if it comes from memory.
  void end_value(std::uint64_t stored_bytes) {
    counters_.stored_bytes = stored_bytes;
    if (start_.type == ValueType::array && counters_.count > 0) end_slice();
  }

  void add_string(std::uint64_t length) { counters_.count = counters_.largest = length; }
  /// Follows add_string() if the string spells an integer.
  void add_integer(std::int64_t spelled) {
    counters_.is_integer = true;
    integer_ = spelled;
  }
  void add_element(ElementSize element) {
    count_item(element.length);
    if (!counters_.in_list_node) parts_.add({part_size(element.length), 0, element.range});
  }
  void add_member(ElementSize member, double score) {
    scores_[counters_.count % scores_.size()] = score;
    add_element(member);
  }
  void add_field(ElementSize name, ElementSize value, const std::optional<UnixMs>& deadline) {
    count_item(std::max(name.length, value.length));
    parts_.add({part_size(name.length), part_size(value.length), name.range, value.range,
                deadline ? Part::Kind::expiring_field : Part::Kind::field});
    if (deadline) add_field_deadline(*deadline);
  }
  void add_array_item(std::uint64_t index, const ElementSize& value);
  /// `size` is that of a module's items. `figures` is empty if they cannot be decoded.
  void add_module_value(std::uint64_t size, const std::optional<modules::Figures>& figures);

  /// These enclose the items of a listpack or intset. `stored_size` is its uncompressed size in
  /// the source, which differs from that of `bytes` for a ziplist or zipmap.
  void begin_container(std::string_view bytes, std::uint64_t stored_size) {
    counters_.packed_bytes += bytes.size();
    counters_.packed_stored_bytes += stored_size;
    if (start_.type != ValueType::list) return;
    counters_.in_list_node = start_.encoding == StoredEncoding::listpack_nodes ||
                             start_.encoding == StoredEncoding::ziplist_nodes;
    node_ = {.first = part_size(bytes.size()),
             .second = part_size(stored_size),
             .kind = Part::Kind::node};
    count_before_node_ = counters_.count;
  }
  void end_container() {
    // Servers skip an empty node.
    if (counters_.in_list_node && counters_.count > count_before_node_) parts_.add(node_);
    counters_.in_list_node = false;
  }

  void add_stream_block(StreamId base, std::string_view listpack) {
    stream_.add_block(base);
    counters_.packed_bytes += listpack.size();
    parts_.add({.first = part_size(listpack.size()), .kind = Part::Kind::node});
  }
  void add_stream_state(const StreamState& state) { counters_.count = state.length; }
  void add_group(std::string_view name) { stream_.add_group(name); }
  void add_pending(StreamId id) { stream_.add_pending(id); }
  void add_consumer(std::string_view name) { stream_.add_consumer(name); }
  void add_consumer_pending(StreamId id) { stream_.add_consumer_pending(id); }
  void add_idempotency(const StreamIdempotency& records) { stream_.add_idempotency(records); }

  const ValueStart& start() const { return start_; }
  /// A string's length, or a collection's number of items.
  std::uint64_t count() const { return counters_.count; }
  /// The length of a string, or of the longest element, member, field or field value.
  /// 0 for a stream, whose blocks are not opened.
  std::uint64_t largest_element() const { return counters_.largest; }
  /// What end_value() was given.
  std::uint64_t stored_bytes() const { return counters_.stored_bytes; }
  /// The integer that a string spells.
  std::optional<std::int64_t> integer() const {
    return counters_.is_integer ? std::optional{integer_} : std::nullopt;
  }
  bool is_integer() const { return counters_.is_integer; }
  /// How many of a hash's fields have a deadline.
  std::uint64_t field_deadlines() const { return counters_.field_deadlines; }
  /// The milliseconds from the earliest field deadline to the latest. There must be at least one.
  std::uint64_t field_deadline_span() const {
    return static_cast<std::uint64_t>(latest_deadline_) -
           static_cast<std::uint64_t>(earliest_deadline_);
  }
  /// The size of all containers or stream blocks, or of a module's items.
  std::uint64_t packed_bytes() const { return counters_.packed_bytes; }
  /// The size of all containers in the form in which the source holds them.
  std::uint64_t packed_stored_bytes() const { return counters_.packed_stored_bytes; }
  /// The items; for a list of nodes, its nodes and the single elements between them.
  const PartSizes& parts() const { return parts_; }
  /// A sorted set's scores: all of them, or a sample if there are many.
  std::span<const double> scores() const {
    return {scores_.data(), std::min<std::size_t>(counters_.count, scores_.size())};
  }
  /// Null unless it is a module's value that could be decoded.
  const modules::Figures* module_figures() const {
    return counters_.is_decoded ? &module_figures_ : nullptr;
  }
  /// Only for a stream.
  const StreamShape& stream() const { return stream_; }
  /// Only for an array that is not empty.
  const ArrayExtent& array() const { return array_; }

 private:
  /// Reset for each value.
  struct Counters {
    std::uint64_t count = 0;
    std::uint64_t largest = 0;
    std::uint64_t stored_bytes = 0;
    std::uint64_t field_deadlines = 0;
    std::uint64_t packed_bytes = 0;
    std::uint64_t packed_stored_bytes = 0;
    bool is_integer = false;
    bool in_list_node = false;
    bool is_decoded = false;
  };
  struct Slice {
    std::uint64_t lowest = 0;
    std::uint64_t highest = 0;
    std::uint64_t count = 0;
  };

  static std::uint32_t part_size(std::uint64_t size) {
    return static_cast<std::uint32_t>(std::min<std::uint64_t>(size, UINT32_MAX));
  }
  void count_item(std::uint64_t length) {
    ++counters_.count;
    counters_.largest = std::max(counters_.largest, length);
  }
  void add_field_deadline(UnixMs deadline);
  void end_slice();

  ValueStart start_;
  Counters counters_;
  std::int64_t integer_ = 0;
  Part node_;
  std::uint64_t count_before_node_ = 0;
  UnixMs earliest_deadline_ = 0;
  UnixMs latest_deadline_ = 0;
  Slice slice_;
  ArrayExtent array_;
  modules::Figures module_figures_;
  StreamShape stream_;
  std::array<double, 256> scores_{};
  PartSizes parts_;
};

}  // namespace rdbkit
