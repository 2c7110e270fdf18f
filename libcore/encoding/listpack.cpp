#include "libcore/encoding/listpack.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rdbkit/error.hpp"

namespace rdbkit::listpack {
namespace {

constexpr std::uint8_t text_6_bits = 0x80;
constexpr std::uint8_t integer_13_bits = 0xC0;
constexpr std::uint8_t text_12_bits = 0xE0;
constexpr std::uint8_t text_32_bits = 0xF0;
constexpr std::uint8_t integer_16_bits = 0xF1;
constexpr std::uint8_t integer_24_bits = 0xF2;
constexpr std::uint8_t integer_32_bits = 0xF3;
constexpr std::uint8_t integer_64_bits = 0xF4;

[[noreturn]] void fail_listpack(std::string_view problem) {
  throw Error{ErrorKind::damaged, fmt::format("invalid listpack: {}", problem)};
}

char* write_packed_integer(char* at, std::int64_t value) {
  const std::size_t size = encoded_integer_size(value);
  const auto bits = static_cast<std::uint64_t>(value);
  if (size == 1) {
    at[0] = static_cast<char>(bits);
  } else if (size == 2) {
    at[0] = static_cast<char>(integer_13_bits | (bits >> 8 & 0x1F));
    at[1] = static_cast<char>(bits);
  } else {
    at[0] = static_cast<char>(size == 9 ? integer_64_bits : integer_16_bits + (size - 3));
    std::memcpy(at + 1, &bits, size - 1);
  }
  return at + size;
}

char* write_packed_text(char* at, std::string_view text) {
  if (text.size() < 64) {
    *at++ = static_cast<char>(text_6_bits | text.size());
  } else if (text.size() < 4096) {
    *at++ = static_cast<char>(text_12_bits | text.size() >> 8);
    *at++ = static_cast<char>(text.size());
  } else {
    *at++ = static_cast<char>(text_32_bits);
    store_le(at, static_cast<std::uint32_t>(text.size()));
    at += 4;
  }
  std::memcpy(at, text.data(), text.size());
  return at + text.size();
}

/// Byte `index` of a backlen of `size` bytes: seven bits each, the top bit set on all but the
/// first.
std::uint8_t backlen_byte(std::size_t encoded, std::size_t size, std::size_t index) {
  const std::size_t group = encoded >> (7 * (size - 1 - index)) & 0x7F;
  return static_cast<std::uint8_t>(index == 0 ? group : group | 0x80);
}

/// The size of the encoded element at `at`, of which `room` bytes can be read.
std::size_t stored_element_size(const char* at, std::size_t room) {
  const std::uint8_t lead = byte_at(at);
  if (lead < text_6_bits) return 1;
  if (lead < integer_13_bits) return 1 + (lead & 0x3FU);
  if (lead < text_12_bits) return 2;
  if (lead < text_32_bits) return 2 + ((lead & 0x0FU) << 8 | byte_at(at + 1));
  switch (lead) {
    case text_32_bits: return room < 5 ? 5 : 5 + std::size_t{load_le<std::uint32_t>(at + 1)};
    case integer_16_bits: return 3;
    case integer_24_bits: return 4;
    case integer_32_bits: return 5;
    case integer_64_bits: return 9;
    default: fail_listpack(fmt::format("unknown entry encoding {:#04x}", lead));
  }
}

Element decode_element(const char* at, std::size_t size) {
  const std::uint8_t lead = byte_at(at);
  if (lead < text_6_bits) return Element{lead};
  if (lead < integer_13_bits) return Element{std::string_view{at + 1, size - 1}};
  if (lead < text_12_bits) {
    const int bits = (lead & 0x1F) << 8 | byte_at(at + 1);
    return Element{bits < 4096 ? bits : bits - 8192};
  }
  if (lead < text_32_bits) return Element{std::string_view{at + 2, size - 2}};
  switch (lead) {
    case text_32_bits: return Element{std::string_view{at + 5, size - 5}};
    case integer_16_bits: return Element{load_le<std::int16_t>(at + 1)};
    case integer_24_bits: return Element{load_le24(at + 1)};
    case integer_32_bits: return Element{load_le<std::int32_t>(at + 1)};
    default: return Element{load_le<std::int64_t>(at + 1)};
  }
}

}  // namespace

char* write_entry(char* at, const Element& element, BacklenForm form) {
  char* const end = element.is_integer() ? write_packed_integer(at, element.integer())
                                         : write_packed_text(at, element.raw_text());
  const auto encoded = static_cast<std::size_t>(end - at);
  if (encoded < 128) {
    *end = static_cast<char>(encoded);
    return end + 1;
  }
  const bool padded = form == BacklenForm::padded && is_disputed_size(encoded);
  const std::size_t size = backlen_size(encoded) + (padded ? 1 : 0);
  for (std::size_t i = 0; i < size; ++i) end[i] = static_cast<char>(backlen_byte(encoded, size, i));
  return end + size;
}

void write_header(char* at, std::size_t size, std::size_t count) {
  if (size > UINT32_MAX) throw Error{ErrorKind::limit, "a listpack cannot exceed 4 GiB"};
  store_le(at, static_cast<std::uint32_t>(size));
  store_le(at + 4, static_cast<std::uint16_t>(std::min<std::size_t>(count, unknown_count)));
}

const char* read_any_entry(const char* at, const char* limit, Element& element) {
  if (at == limit) fail_listpack("an entry is missing at its end");
  const auto room = static_cast<std::size_t>(limit - at);
  const std::size_t encoded = stored_element_size(at, room);
  if (encoded >= room) fail_listpack("an entry runs past its end");
  element = decode_element(at, encoded);

  const char* const backlen = at + encoded;
  if (encoded < 128 && byte_at(backlen) == encoded) return backlen + 1;
  const bool padded = is_disputed_size(encoded) && *backlen == 0;
  const std::size_t size = backlen_size(encoded) + (padded ? 1 : 0);
  if (size > room - encoded) fail_listpack("an entry runs past its end");
  for (std::size_t i = 0; i < size; ++i) {
    if (byte_at(backlen + i) != backlen_byte(encoded, size, i)) {
      fail_listpack("an entry's back-length disagrees with its size");
    }
  }
  return backlen + size;
}

const char* entry_before(const char* end) {
  std::size_t encoded = 0;
  for (unsigned shift = 0;; shift += 7) {
    const std::uint8_t byte = byte_at(--end);
    encoded |= std::size_t{byte & 0x7FU} << shift;
    if (byte < 0x80) return end - encoded;
  }
}

Cursor::Cursor(std::string_view listpack) {
  if (listpack.size() < empty_size || load_le<std::uint32_t>(listpack.data()) != listpack.size()) {
    fail_listpack("its header disagrees with its size");
  }
  next_ = listpack.data() + header_size;
  limit_ = &listpack.back();
  stated_count_ = load_le<std::uint16_t>(listpack.data() + 4);
  if (byte_at(limit_) != terminator) fail_listpack("its terminator is missing");
}

void Cursor::check_count() const {
  if (stated_count_ != unknown_count && stated_count_ != count_) {
    fail_listpack(fmt::format("it claims {} entries and holds {}", stated_count_, count_));
  }
}

std::size_t count(std::string_view listpack) {
  const auto stated = load_le<std::uint16_t>(listpack.data() + 4);
  if (stated != unknown_count) return stated;
  Cursor entries{listpack};
  while (!entries.at_end()) entries.next();
  return entries.entries_read();
}

bool conflicts_with(std::string_view listpack, BacklenForm form) {
  constexpr std::size_t smallest_disputed_size = 16383;
  if (listpack.size() < smallest_disputed_size) return false;
  for (Cursor entries{listpack}; !entries.at_end();) {
    const char* const entry = entries.position();
    entries.next();
    const auto size = static_cast<std::size_t>(entries.position() - entry);
    const std::size_t encoded = stored_element_size(entry, size);
    const bool padded = entry[encoded] == 0;
    if (is_disputed_size(encoded) && padded != (form == BacklenForm::padded)) return true;
  }
  return false;
}

std::string with_backlen_form(std::string_view listpack, BacklenForm form) {
  Builder builder{form};
  for (Cursor entries{listpack}; !entries.at_end();) builder.append(entries.next());
  return std::string{builder.bytes()};
}

void Builder::append(const Element& element) {
  const std::size_t start = bytes_.size() - 1;
  const std::size_t room_for_padding = 1;
  bytes_.resize(bytes_.size() + entry_size(element) + room_for_padding);
  char* const end = write_entry(bytes_.data() + start, element, form_);
  *end = static_cast<char>(terminator);
  if (end != &bytes_.back()) bytes_.pop_back();
  ++count_;
}

std::string_view Builder::bytes() {
  write_header(bytes_.data(), bytes_.size(), count_);
  return bytes_;
}

void Builder::clear() {
  bytes_.assign(empty_size, static_cast<char>(terminator));
  count_ = 0;
}

}  // namespace rdbkit::listpack
