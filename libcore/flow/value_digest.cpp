#include "libcore/flow/value_digest.hpp"

#include <bit>

#include "libcore/flow/hash_chain.hpp"
#include "libcore/flow/module_digest.hpp"
#include "libcore/flow/tapped_value.hpp"

namespace rdbkit {
namespace {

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
    ordered_.add(static_cast<std::uint64_t>(start.type));
    if (start.array_cursor) digest_.attachments = HashChain{}.add(*start.array_cursor).value();
    if (type_ == ValueType::string) XXH3_64bits_reset(&pieces_);
    if (type_ == ValueType::module) module_.begin(start.module);
  }
  void end_value() override {
    if (type_ == ValueType::string) ordered_.add(XXH3_64bits_digest(&pieces_));
    if (type_ == ValueType::module) end_module_value();
    digest_.content = ordered_.add(unordered_).value();
    if (has_counters_) digest_.counters = counters_.short_value();
  }

  void string_piece(std::string_view piece) override {
    XXH3_64bits_update(&pieces_, piece.data(), piece.size());
    digest_.count += piece.size();
    digest_.bytes += piece.size();
  }
  void module_piece(std::string_view piece) override { module_.add(piece); }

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
  void end_module_value() {
    const ModuleDigest module = digest_module_value(module_);
    ordered_.add(module.content);
    digest_.attachments = module.links;
    digest_.bytes = module_.size();
    digest_.count = module.elements;
  }
  void count_item(std::uint64_t bytes) {
    ++digest_.count;
    digest_.bytes += bytes;
  }

  XXH3_state_t pieces_{};
  modules::HeldItems module_;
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
