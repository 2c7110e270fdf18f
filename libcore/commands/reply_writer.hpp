#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/encoding/element.hpp"
#include "rdbkit/reply.hpp"

namespace rdbkit {

/// Builds a Reply in the order in which a server would send it, or discards it at no cost.
class ReplyWriter {
 public:
  /// Discards everything, as replay wants.
  ReplyWriter() = default;
  /// A reply that would take more than `most_bytes` of memory is an Error of kind `limit`.
  explicit ReplyWriter(Reply& reply, std::size_t most_bytes = SIZE_MAX)
      : root_(&reply), bytes_left_(most_bytes) {}

  /// False if the reply is discarded, so that a command can skip work that only the reply needs.
  bool wanted() const { return root_ != nullptr; }

  void ok() { status("OK"); }
  void status(std::string_view text) { add_text(Reply::Kind::status, text); }
  void string(std::string_view text) { add_text(Reply::Kind::string, text); }
  void nil() { add_text(Reply::Kind::nil, {}); }
  /// An error inside an array. To fail a command, throw CommandError.
  void error(std::string_view text) { add_text(Reply::Kind::error, text); }

  template <std::integral T>
  void integer(T value) {
    if (wanted()) add(Reply::Kind::integer).integer = static_cast<std::int64_t>(value);
  }
  /// These two are sent as strings.
  void element(const Element& value) {
    NumberBuffer buffer;
    if (wanted()) string(value.text(buffer));
  }
  void real(double value) {
    NumberBuffer buffer;
    if (wanted()) string(format_double(value, buffer));
  }

  /// The next `count` replies are its elements.
  void array(std::size_t count) {
    if (wanted()) open(count);
  }
  /// For an array whose length is not known at its start.
  void begin_array() { array(until_ended); }
  void end_array() {
    if (wanted()) open_.pop_back();
  }

  /// Adds a reply that was built elsewhere.
  void append(Reply reply);
  /// Replaces all that was written with an error.
  void replace_with_error(std::string_view text);

 private:
  static constexpr std::size_t until_ended = SIZE_MAX;

  struct OpenArray {
    Reply* reply;
    std::size_t count;
  };

  void add_text(Reply::Kind kind, std::string_view text) {
    if (wanted()) add(kind, text.size()).text = text;
  }
  Reply& add(Reply::Kind kind, std::size_t text_length = 0);
  void open(std::size_t count);

  Reply* root_ = nullptr;
  std::size_t bytes_left_ = 0;
  /// The arrays that still lack elements, outermost first.
  std::vector<OpenArray> open_;
};

}  // namespace rdbkit
