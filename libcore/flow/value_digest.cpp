#include "libcore/flow/value_digest.hpp"

#include <array>
#include <bit>

#include "libcore/base/hash.hpp"
#include "libcore/flow/tapped_value.hpp"

namespace rdbkit {
namespace {

/// A hash of a sequence: the order of what is added matters, and so do its boundaries.
class HashChain {
 public:
  HashChain& add(std::string_view text) {
    state_ = hash_bytes(text, state_);
    return *this;
  }
  HashChain& add(std::uint64_t number) {
    const std::array<std::uint64_t, 2> words{state_, number};
    state_ = XXH3_64bits(words.data(), sizeof words);
    return *this;
  }
  HashChain& add(StreamId id) { return add(id.ms).add(id.sequence); }
  HashChain& add_time(UnixMs time) { return add(static_cast<std::uint64_t>(time)); }

  std::uint64_t value() const { return state_; }
  /// Never 0.
  std::uint32_t short_value() const { return static_cast<std::uint32_t>(state_) | 1U; }

 private:
  std::uint64_t state_ = 0;
};

std::uint64_t digest_group(const StreamGroup& group) {
  HashChain chain;
  chain.add(group.name).add(group.last_delivered).add(group.pending.size());
  for (const PendingEntry& entry : group.pending) {
    chain.add(entry.id).add_time(entry.delivery_time).add(entry.delivery_count);
  }
  for (const StreamId id : group.nacked) chain.add(id);
  std::uint64_t consumers = 0;
  for (const StreamConsumer& consumer : group.consumers) {
    HashChain each;
    each.add(consumer.name);
    for (const StreamId id : consumer.pending) each.add(id);
    consumers += each.value();
  }
  return chain.add(consumers).value();
}

}  // namespace

/// Items whose order means nothing are hashed one by one, and their hashes added up.
class ValueDigester::Sink final : public ValueSink {
 public:
  void begin_value(const ValueStart& start) override {
    digest_ = {};
    type_ = start.type;
    ordered_ = counters_ = {};
    unordered_ = 0;
    has_counters_ = false;
    ordered_.add(static_cast<std::uint64_t>(start.type)).add(start.module.bits);
    if (start.array_cursor) digest_.attachments = HashChain{}.add(*start.array_cursor).value();
    if (comes_in_pieces()) XXH3_64bits_reset(&pieces_);
  }
  void end_value() override {
    if (comes_in_pieces()) ordered_.add(XXH3_64bits_digest(&pieces_));
    digest_.content = ordered_.add(unordered_).value();
    if (has_counters_) digest_.counters = counters_.short_value();
  }

  void string_piece(std::string_view piece) override {
    module_piece(piece);
    digest_.count += piece.size();
  }
  void module_piece(std::string_view piece) override {
    XXH3_64bits_update(&pieces_, piece.data(), piece.size());
    digest_.bytes += piece.size();
  }

  void element(std::string_view element) override {
    if (type_ == ValueType::list) {
      ordered_.add(element);
    } else {
      unordered_ += HashChain{}.add(element).value();
    }
    count_item(element.size());
  }
  void member(std::string_view member, double score) override {
    // Adding 0 turns -0 into 0, as some encodings do.
    unordered_ += HashChain{}.add(member).add(std::bit_cast<std::uint64_t>(score + 0.0)).value();
    count_item(member.size() + sizeof score);
  }
  void field(std::string_view name, std::string_view value,
             std::optional<UnixMs> deadline) override {
    HashChain chain;
    chain.add(name);
    if (deadline) digest_.attachments += HashChain{chain}.add_time(*deadline).value();
    unordered_ += chain.add(value).value();
    count_item(name.size() + value.size());
  }
  void array_item(std::uint64_t index, std::string_view value) override {
    unordered_ += HashChain{}.add(index).add(value).value();
    count_item(value.size());
  }

  void stream_entry(StreamId id, std::span<const Element> fields_and_values) override {
    ordered_.add(id).add(fields_and_values.size());
    NumberBuffer buffer;
    std::uint64_t bytes = StreamId::raw_size;
    for (const Element& element : fields_and_values) {
      const std::string_view text = element.text(buffer);
      ordered_.add(text);
      bytes += text.size();
    }
    count_item(bytes);
  }
  void stream_state(const StreamState& state) override {
    ordered_.add(state.last_id);
    has_counters_ = state.history.has_value();
    if (state.history)
      counters_.add(state.history->max_deleted_id).add(state.history->entries_added);
  }
  void stream_group(const StreamGroup& group) override {
    digest_.attachments += digest_group(group);
    counters_.add(group.entries_read.value_or(UINT64_MAX));
  }
  void stream_idempotency(const StreamIdempotency& records) override {
    digest_.idempotency =
        HashChain{}.add(records.window_seconds).add(records.max_ids).short_value();
  }

  const ValueDigest& digest() const { return digest_; }

 private:
  bool comes_in_pieces() const {
    switch (type_) {
      case ValueType::string:
      case ValueType::module: return true;
      case ValueType::list:
      case ValueType::set:
      case ValueType::zset:
      case ValueType::hash:
      case ValueType::stream:
      case ValueType::array: return false;
    }
    fail_unexpected_type(type_);
  }
  void count_item(std::uint64_t bytes) {
    ++digest_.count;
    digest_.bytes += bytes;
  }

  XXH3_state_t pieces_{};
  ValueDigest digest_;
  HashChain ordered_;
  HashChain counters_;
  std::uint64_t unordered_ = 0;
  ValueType type_ = ValueType::string;
  bool has_counters_ = false;
};

bool ValueDigest::matches(const ValueDigest& other) const {
  return content == other.content && attachments == other.attachments && counters_match(other);
}

bool ValueDigest::counters_match(const ValueDigest& other) const {
  const auto agree = [](std::uint32_t left, std::uint32_t right) {
    return left == right || left == 0 || right == 0;
  };
  return agree(counters, other.counters) && agree(idempotency, other.idempotency);
}

ValueDigester::ValueDigester() : sink_(std::make_unique<Sink>()) {}
ValueDigester::ValueDigester(ValueDigester&&) noexcept = default;
ValueDigester& ValueDigester::operator=(ValueDigester&&) noexcept = default;
ValueDigester::~ValueDigester() = default;

ValueDigest ValueDigester::digest(ValueReader& value) {
  value.read(*sink_);
  return sink_->digest();
}

ValueDigest ValueDigester::digest(ValueReader& value, ValueShape& shape) {
  TappedValue{value, *sink_}.measure(shape);
  return sink_->digest();
}

}  // namespace rdbkit
