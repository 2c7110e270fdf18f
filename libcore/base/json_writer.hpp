#pragma once

#include <concepts>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "libcore/base/byte_writer.hpp"
#include "libcore/base/key_text.hpp"
#include "libcore/base/numbers.hpp"

namespace rdbkit {

/// Writes nested JSON as it goes, in constant memory. It places the commas.
class JsonWriter {
 public:
  JsonWriter(ByteSink& sink, KeyFormat format) : out_(sink), format_(format) {}

  /// `bracket` is one of [ { and ] }.
  JsonWriter& open(char bracket);
  JsonWriter& close(char bracket);
  /// A member's name, which must need no escaping. Its value comes next.
  JsonWriter& name(std::string_view name);

  /// A key or a value, in the key format.
  JsonWriter& bytes(std::string_view bytes);
  /// A string of our own, which needs no escaping.
  JsonWriter& word(std::string_view word);
  /// A finite number as a number, and an infinity as "inf" or "-inf".
  JsonWriter& real(double value);
  /// A number, true, false or null that is already spelled.
  JsonWriter& literal(std::string_view text);
  JsonWriter& null() { return literal("null"); }
  template <std::integral T>
  JsonWriter& number(T value) {
    NumberBuffer digits;
    return literal({digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr});
  }
  template <class T>
  JsonWriter& number(std::optional<T> value) {
    return value ? number(*value) : null();
  }

  /// One string from any number of pieces. The text does not depend on where they were cut.
  /// Under `utf8` the pieces together must be valid UTF-8; if not, use begin_hex_object().
  void begin_bytes(KeyFormat format);
  void begin_hex_object();
  void add_bytes(std::string_view piece);
  void end_bytes();

  /// Writes `text` between two documents, which get no comma.
  void separate(std::string_view text);
  void flush() { out_.flush(); }

 private:
  void write_escaped(std::string_view bytes);

  ByteWriter out_;
  KeyFormat format_;
  KeyFormat string_format_ = KeyFormat::escaped;
  bool needs_comma_ = false;
  bool is_in_hex_object_ = false;
  /// Bytes of the open string that have not been written, since a character may be cut short.
  std::string held_;
  std::string escaped_;
};

}  // namespace rdbkit
