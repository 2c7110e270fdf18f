#include "libcore/flow/key_flow.hpp"

#include "libcore/flow/measure_packed.hpp"
#include "libcore/modules/held_items.hpp"

namespace rdbkit {
namespace {

/// Measures a value as it is read.
class ShapeSink final : public ValueSink {
 public:
  explicit ShapeSink(ValueShape& shape) : shape_(&shape) {}

  void begin_value(const ValueStart& start) override {
    start_ = start;
    shape_->begin_value(start);
    if (start.type == ValueType::module) module_.emplace().begin(start.module);
  }
  void end_value() override {
    if (start_.type == ValueType::string) {
      shape_->add_string(start_.parts);
      if (const auto integer = parse_integer(short_string_)) shape_->add_integer(*integer);
    }
    if (module_) shape_->add_module_value(module_->size(), module_->measure());
    shape_->end_value(0);
  }

  void string_piece(std::string_view piece) override {
    if (start_.parts <= max_integer_digits) short_string_ += piece;
  }
  void element(std::string_view element) override { shape_->add_element(ElementSize::of(element)); }
  void member(std::string_view member, double score) override {
    shape_->add_member(ElementSize::of(member), score);
  }
  void field(std::string_view name, std::string_view value,
             std::optional<UnixMs> deadline) override {
    shape_->add_field(ElementSize::of(name), ElementSize::of(value), deadline);
  }
  void array_item(std::uint64_t index, std::string_view value) override {
    shape_->add_array_item(index, ElementSize::of(value));
  }
  void module_piece(std::string_view piece) override { module_->add(piece); }

  void listpack(const ValueStart& start, const Packed& packed) override {
    measure_listpack(start, packed.bytes, packed.bytes.size(), *shape_);
  }
  void intset(const Packed& packed) override { measure_intset(packed.bytes, *shape_); }

  void stream_block(StreamId base, const Packed& packed) override {
    shape_->add_stream_block(base, packed.bytes);
  }
  void stream_state(const StreamState& state) override { shape_->add_stream_state(state); }
  void stream_group(const StreamGroup& group) override {
    shape_->add_group(group.name);
    for (const PendingEntry& entry : group.pending) shape_->add_pending(entry.id);
    for (const StreamConsumer& consumer : group.consumers) {
      shape_->add_consumer(consumer.name);
      for (const StreamId id : consumer.pending) shape_->add_consumer_pending(id);
    }
  }
  void stream_idempotency(const StreamIdempotency& idempotency) override {
    shape_->add_idempotency(idempotency);
  }

 private:
  ValueShape* shape_;
  ValueStart start_;
  std::string short_string_;
  std::optional<modules::HeldItems> module_;
};

}  // namespace

void ValueReader::measure(ValueShape& shape) {
  ShapeSink sink{shape};
  read(sink);
}

void ValueReader::copy(ByteSink& /*sink*/) {
  throw Error{ErrorKind::usage, "only a value that lies in a dump can be copied"};
}

}  // namespace rdbkit
