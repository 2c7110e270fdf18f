#include "libcore/base/json_writer.hpp"

#include <cmath>
#include <utility>

#include "libcore/base/text.hpp"

namespace rdbkit {
namespace {

constexpr std::size_t json_chunk_size = 16 * kib;

/// Where a multi-byte character starts that further bytes could complete; else the size.
std::size_t start_of_open_character(std::string_view bytes) {
  for (std::size_t back = 1; back <= 3 && back <= bytes.size(); ++back) {
    if (byte_at(&bytes[bytes.size() - back]) >= 0xC0) return bytes.size() - back;
  }
  return bytes.size();
}

}  // namespace

JsonWriter& JsonWriter::open(char bracket) {
  literal({&bracket, 1});
  needs_comma_ = false;
  return *this;
}

JsonWriter& JsonWriter::close(char bracket) {
  out_.write_le(bracket);
  needs_comma_ = true;
  return *this;
}

JsonWriter& JsonWriter::name(std::string_view name) {
  word(name);
  separate(":");
  return *this;
}

JsonWriter& JsonWriter::bytes(std::string_view bytes) {
  if (format_ != KeyFormat::hex && needs_no_escaping(bytes)) return word(bytes);
  format_ == KeyFormat::utf8 && !is_utf8(bytes) ? begin_hex_object() : begin_bytes(format_);
  add_bytes(bytes);
  end_bytes();
  return *this;
}

JsonWriter& JsonWriter::word(std::string_view word) {
  literal("\"");
  out_.write(word);
  out_.write_le('"');
  return *this;
}

JsonWriter& JsonWriter::real(double value) {
  // Many parsers read "-0" as an integer, which has no sign.
  if (value == 0 && std::signbit(value)) return literal("-0.0");
  NumberBuffer digits;
  const std::string_view text = format_double(value, digits);
  return std::isfinite(value) ? literal(text) : word(text);
}

void JsonWriter::begin_bytes(KeyFormat format) {
  literal("\"");
  string_format_ = format;
}

void JsonWriter::begin_hex_object() {
  open('{').name("hex").begin_bytes(KeyFormat::hex);
  is_in_hex_object_ = true;
}

void JsonWriter::add_bytes(std::string_view piece) {
  while (held_.size() + piece.size() > json_chunk_size) {
    const std::string_view taken = piece.substr(0, json_chunk_size - held_.size());
    piece.remove_prefix(taken.size());
    held_ += taken;
    const std::size_t whole = start_of_open_character(held_);
    write_escaped(std::string_view{held_}.substr(0, whole));
    held_.erase(0, whole);
  }
  held_ += piece;
}

void JsonWriter::end_bytes() {
  write_escaped(held_);
  held_.clear();
  out_.write_le('"');
  if (std::exchange(is_in_hex_object_, false)) close('}');
}

void JsonWriter::separate(std::string_view text) {
  out_.write(text);
  needs_comma_ = false;
}

JsonWriter& JsonWriter::literal(std::string_view text) {
  if (std::exchange(needs_comma_, true)) out_.write_le(',');
  out_.write(text);
  return *this;
}

void JsonWriter::write_escaped(std::string_view bytes) {
  escaped_.clear();
  append_json_string(escaped_, bytes, string_format_);
  out_.write(std::string_view{escaped_}.substr(1, escaped_.size() - 2));
}

}  // namespace rdbkit
