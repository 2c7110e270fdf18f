#include "libcore/flow/tapped_value.hpp"

namespace rdbkit {
namespace {

/// Passes every call, containers still packed, to two sinks.
class BothValueSinks final : public ValueSink {
 public:
  BothValueSinks(ValueSink& first, ValueSink& second) : first_(&first), second_(&second) {}

  void begin_value(const ValueStart& start) override { both(&ValueSink::begin_value, start); }
  void end_value() override { both(&ValueSink::end_value); }
  void string_piece(std::string_view piece) override { both(&ValueSink::string_piece, piece); }
  void element(std::string_view element) override { both(&ValueSink::element, element); }
  void member(std::string_view member, double score) override {
    both(&ValueSink::member, member, score);
  }
  void field(std::string_view name, std::string_view value,
             std::optional<UnixMs> deadline) override {
    both(&ValueSink::field, name, value, deadline);
  }
  void array_item(std::uint64_t index, std::string_view value) override {
    both(&ValueSink::array_item, index, value);
  }
  void module_piece(std::string_view piece) override { both(&ValueSink::module_piece, piece); }
  void listpack(const ValueStart& start, const Packed& packed) override {
    both(&ValueSink::listpack, start, packed);
  }
  void intset(const Packed& packed) override { both(&ValueSink::intset, packed); }
  void stream_block(StreamId base, const Packed& packed) override {
    both(&ValueSink::stream_block, base, packed);
  }
  void stream_state(const StreamState& state) override { both(&ValueSink::stream_state, state); }
  void stream_group(const StreamGroup& group) override { both(&ValueSink::stream_group, group); }
  void stream_idempotency(const StreamIdempotency& idempotency) override {
    both(&ValueSink::stream_idempotency, idempotency);
  }

 private:
  template <class Call, class... Arguments>
  void both(Call call, const Arguments&... arguments) {
    (first_->*call)(arguments...);
    (second_->*call)(arguments...);
  }

  ValueSink* first_;
  ValueSink* second_;
};

class TappingSink final : public ForwardingSink {
 public:
  TappingSink(ValueSink& tap, KeySink& next) : ForwardingSink(next), tap_(&tap) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    TappedValue tapped{value, *tap_};
    ForwardingSink::key(header, tapped);
  }

 private:
  ValueSink* tap_;
};

}  // namespace

void TappedValue::read(ValueSink& sink) {
  BothValueSinks both{sink, *tap_};
  value_->read(both);
}

void TappedSource::drain_into(KeySink& sink) {
  if (tap_ == nullptr) return source_->drain_into(sink);
  TappingSink tapping{*tap_, sink};
  source_->drain_into(tapping);
}

}  // namespace rdbkit
