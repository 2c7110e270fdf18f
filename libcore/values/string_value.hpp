#pragma once

#include <cstddef>
#include <memory>
#include <string_view>

#include "libcore/base/prefetch.hpp"
#include "libcore/containers/allocation.hpp"
#include "libcore/containers/growable_block.hpp"
#include "libcore/values/value_builder.hpp"

namespace rdbkit {

/// A string in a buffer of its own: one that is long, or that a command changes in place.
/// Other strings live inside their key's Entry.
class StringValue final : public Value {
 public:
  static constexpr ValueType static_type = ValueType::string;

  StringValue() = default;
  explicit StringValue(std::string_view text);

  std::string_view text() const { return {size_ > 0 ? bytes_.data() : "", size_}; }
  /// Valid until the size changes. Null while the string has never held a byte.
  char* data() { return bytes_.data(); }

  /// New bytes are zero. Growing leaves spare room, so that repeated growth takes linear time.
  void resize(std::size_t size);
  /// `text` must not lie inside this string.
  void append(std::string_view text);
  void assign(std::string_view text);
  void shrink_to_fit();

  ValueType type() const override { return static_type; }
  Encoding encoding() const override { return Encoding::raw; }
  std::uint64_t size() const override { return size_; }
  bool is_void() const override { return false; }
  std::size_t allocated_bytes() const override {
    return allocation_size(sizeof(StringValue)) + bytes_.size();
  }
  std::unique_ptr<Value> clone() const override { return std::make_unique<StringValue>(text()); }
  ValueStart start() const override { return {.type = static_type, .parts = size_}; }
  void feed(ValueSink& sink) const override;
  void prefetch() const override { prefetch_lines(bytes_.data(), 4 * cache_line_size); }

 private:
  void make_room(std::size_t size);

  GrowableBlock bytes_;
  std::size_t size_ = 0;
};

/// Sends `text` as a whole string value.
void feed_string(std::string_view text, ValueSink& sink);

std::unique_ptr<ValueBuilder> make_string_builder();

}  // namespace rdbkit
