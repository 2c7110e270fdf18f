#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "libcore/base/numbers.hpp"
#include "libcore/io/byte_reader.hpp"

namespace rdbkit {

/// The first byte of a length or a string.
namespace lead_byte {
inline constexpr std::uint8_t length_14_bits = 0x40;
inline constexpr std::uint8_t length_32_bits = 0x80;
inline constexpr std::uint8_t length_64_bits = 0x81;
inline constexpr std::uint8_t integer_8_bits = 0xC0;
inline constexpr std::uint8_t integer_16_bits = 0xC1;
inline constexpr std::uint8_t integer_32_bits = 0xC2;
inline constexpr std::uint8_t lzf = 0xC3;
}  // namespace lead_byte

/// What the first bytes of a string say about the rest.
struct StringPrefix {
  enum class Form : std::uint8_t { raw, integer, compressed };

  Form form = Form::raw;
  /// Of the text, once decoded.
  std::uint64_t length = 0;
  /// The bytes that follow the prefix.
  std::uint64_t stored_size = 0;
  std::int64_t integer = 0;
};

/// Decodes the two primitives of a dump, lengths and strings. A view that it returns is valid until
/// the next call.
class StringDecoder {
 public:
  explicit StringDecoder(ByteReader& input) : input_(&input) {}

  ByteReader& input() { return *input_; }

  std::uint64_t length() {
    const std::uint8_t lead = input_->take_byte();
    return lead < lead_byte::length_14_bits ? lead : long_length(lead);
  }

  [[gnu::always_inline]] StringPrefix string_prefix() {
    const std::uint8_t lead = input_->take_byte();
    if (lead < lead_byte::length_14_bits) return {StringPrefix::Form::raw, lead, lead};
    if (lead >= lead_byte::length_32_bits) return long_string_prefix(lead);
    const std::uint64_t size = length_of_14_bits(lead);
    return {StringPrefix::Form::raw, size, size};
  }
  /// The same where one string's size says nothing about the next one's, as for keys' values: it
  /// does not branch on whether the length takes one byte or two.
  [[gnu::always_inline]] StringPrefix unpredictable_string_prefix() {
    const std::string_view window = input_->window();
    if (window.size() < 2 || byte_at(window.data()) >= lead_byte::length_32_bits) {
      return string_prefix();
    }
    const unsigned lead = byte_at(window.data());
    const unsigned more_bytes = lead / lead_byte::length_14_bits;
    const unsigned size = ((lead & 0x3FU) << 8 | byte_at(&window[1])) >> (8 - 8 * more_bytes);
    input_->skip(1 + more_bytes);
    return {StringPrefix::Form::raw, size, size};
  }
  [[gnu::always_inline]] std::string_view string_body(const StringPrefix& prefix) {
    if (prefix.form == StringPrefix::Form::raw && prefix.length < mib) {
      return input_->take(prefix.length);
    }
    return decode_body(prefix);
  }
  /// Yields the body in pieces of bounded size.
  void string_pieces(const StringPrefix& prefix,
                     const std::function<void(std::string_view)>& yield);

  [[gnu::always_inline]] std::string_view string() { return string_body(string_prefix()); }
  /// Also sets `stored` to the string as the file has it, prefix included.
  std::string_view string(std::string_view& stored);
  void skip_string() { input_->skip(string_prefix().stored_size); }

  [[noreturn]] void fail(std::string cause) const;

 private:
  std::uint64_t length_of_14_bits(std::uint8_t lead) {
    return (lead & 0x3FU) << 8 | input_->take_byte();
  }
  std::uint64_t long_length(std::uint8_t lead);
  StringPrefix long_string_prefix(std::uint8_t lead);
  std::string_view decode_body(const StringPrefix& prefix);
  std::string_view decompress(std::string_view compressed, std::size_t length);
  void check_fits_in_memory(const StringPrefix& prefix) const;

  ByteReader* input_;
  NumberBuffer digits_{};
  std::unique_ptr<char[]> plain_;
  std::size_t plain_capacity_ = 0;
};

}  // namespace rdbkit
