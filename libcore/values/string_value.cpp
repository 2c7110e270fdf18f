#include "libcore/values/string_value.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

namespace rdbkit {
namespace {

class StringValueBuilder final : public ValueBuilder {
 public:
  void begin_value(const ValueStart& /*start*/) override {
    value_ = std::make_unique<StringValue>();
  }
  void string_piece(std::string_view piece) override { value_->append(piece); }
  void end_value() override { value_->shrink_to_fit(); }
  std::unique_ptr<Value> take() override { return std::move(value_); }

 private:
  std::unique_ptr<StringValue> value_;
};

}  // namespace

StringValue::StringValue(std::string_view text) { append(text); }

void StringValue::resize(std::size_t size) {
  make_room(size);
  if (size > size_) std::memset(data() + size_, 0, size - size_);
  size_ = size;
}

void StringValue::append(std::string_view text) {
  if (text.empty()) return;
  make_room(size_ + text.size());
  std::memcpy(data() + size_, text.data(), text.size());
  size_ += text.size();
}

void StringValue::assign(std::string_view text) {
  make_room(text.size());
  size_ = 0;
  append(text);
}

void StringValue::shrink_to_fit() {
  if (size_ > 0 && allocation_size(size_) < bytes_.size()) bytes_.resize(allocation_size(size_));
}

void StringValue::feed(ValueSink& sink) const { feed_string(text(), sink); }

void StringValue::make_room(std::size_t size) {
  const std::size_t capacity = bytes_.size();
  if (size > capacity) bytes_.resize(allocation_size(std::max(size, capacity + capacity / 4)));
}

void feed_string(std::string_view text, ValueSink& sink) {
  sink.begin_value({.type = ValueType::string, .parts = text.size()});
  if (!text.empty()) sink.string_piece(text);
  sink.end_value();
}

std::unique_ptr<ValueBuilder> make_string_builder() {
  return std::make_unique<StringValueBuilder>();
}

}  // namespace rdbkit
