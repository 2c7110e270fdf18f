#include "rdb/format/ziplist_builder.hpp"

#include <algorithm>
#include <cstdint>

#include "rdb/format/chunk.hpp"

// A ziplist is its size, the offset of its last entry and a count, then entries and a terminator.
// An entry is the size of the entry before it, an encoding byte and the data.
namespace rdbkit::rdb {
namespace {

namespace ziplist_byte {
constexpr char long_previous_size = '\xFE';
constexpr char terminator = '\xFF';
constexpr char constant_zero = '\xF1';
constexpr char integer_8_bits = '\xFE';
constexpr char integer_16_bits = '\xC0';
constexpr char integer_24_bits = '\xF0';
constexpr char integer_32_bits = '\xD0';
constexpr char integer_64_bits = '\xE0';
}  // namespace ziplist_byte

constexpr std::size_t ziplist_header_size = 10;
constexpr std::int64_t largest_ziplist_constant = 12;

}  // namespace

void ZiplistBuilder::clear() {
  bytes_.assign(ziplist_header_size, '\0');
  last_entry_ = ziplist_header_size;
  count_ = 0;
}

void ZiplistBuilder::append(const Element& element) {
  const std::size_t previous_size = bytes_.size() - last_entry_;
  last_entry_ = bytes_.size();
  ++count_;
  if (previous_size < 254) {
    bytes_ += static_cast<char>(previous_size);
  } else {
    bytes_ += ziplist_byte::long_previous_size;
    append_le(bytes_, static_cast<std::uint32_t>(previous_size));
  }
  if (element.is_integer()) {
    append_integer(element.integer());
  } else {
    append_text(element.raw_text());
  }
}

void ZiplistBuilder::append_integer(std::int64_t value) {
  const auto fits = [value](unsigned bits) {
    return value >= -(std::int64_t{1} << (bits - 1)) && value < (std::int64_t{1} << (bits - 1));
  };
  const auto append_as = [this, value](char encoding, std::size_t size) {
    bytes_.append(1, encoding).append(reinterpret_cast<const char*>(&value), size);
  };
  if (value >= 0 && value <= largest_ziplist_constant) {
    bytes_ += static_cast<char>(ziplist_byte::constant_zero + value);
  } else if (fits(8)) {
    append_as(ziplist_byte::integer_8_bits, 1);
  } else if (fits(16)) {
    append_as(ziplist_byte::integer_16_bits, 2);
  } else if (fits(24)) {
    append_as(ziplist_byte::integer_24_bits, 3);
  } else if (fits(32)) {
    append_as(ziplist_byte::integer_32_bits, 4);
  } else {
    append_as(ziplist_byte::integer_64_bits, 8);
  }
}

void ZiplistBuilder::append_text(std::string_view text) {
  char length[max_length_size];  // A ziplist encodes it just as a dump does.
  bytes_.append(length, write_length(length, text.size())).append(text);
}

std::string_view ZiplistBuilder::finish() {
  bytes_ += ziplist_byte::terminator;
  store_le(bytes_.data(), static_cast<std::uint32_t>(bytes_.size()));
  store_le(bytes_.data() + 4, static_cast<std::uint32_t>(last_entry_));
  store_le(bytes_.data() + 8, static_cast<std::uint16_t>(std::min<std::size_t>(count_, 0xFFFF)));
  return bytes_;
}

}  // namespace rdbkit::rdb
