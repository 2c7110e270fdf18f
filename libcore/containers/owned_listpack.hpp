#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string_view>

#include "libcore/base/prefetch.hpp"
#include "libcore/containers/fitted_block.hpp"
#include "libcore/encoding/listpack.hpp"

namespace rdbkit {

/// A listpack that can be changed, in one block without spare room. An empty one has no block.
///
/// A position is the byte offset of an entry, or end(). A change keeps only the positions up to its
/// own. An element that is added must not lie inside the same listpack.
class OwnedListpack {
 public:
  using Position = std::size_t;

  OwnedListpack() = default;
  /// Copies a listpack whose structure has been checked, in either backlen form.
  explicit OwnedListpack(std::string_view checked);

  OwnedListpack clone() const { return OwnedListpack{bytes()}; }

  std::string_view bytes() const { return {data(), load_le<std::uint32_t>(data())}; }
  std::size_t allocated_bytes() const { return block_ ? allocation_size(bytes().size()) : 0; }
  void prefetch() const { prefetch_lines(data(), 3 * cache_line_size); }
  bool empty() const { return begin() == end(); }
  std::size_t count() const {
    const auto stated = load_le<std::uint16_t>(data() + sizeof(std::uint32_t));
    return stated != listpack::unknown_count ? stated : listpack::count(bytes());
  }
  /// Whether `length` more bytes leave it under 1 GiB, past which servers use a table whatever
  /// their settings.
  bool has_room_for(std::size_t length) const { return bytes().size() + length < gib; }

  static Position begin() { return listpack::header_size; }
  Position end() const { return bytes().size() - 1; }
  Position advance(Position from, std::size_t entries = 1) const;
  Position retreat(Position from, std::size_t entries = 1) const;
  /// The position of an entry by its index, or end() for count().
  Position seek(std::size_t index) const;
  /// The first of every `stride`-th entry that spells `text`, or end().
  Position find(std::string_view text, std::size_t stride = 1) const;

  Element at(Position position) const { return read(position); }
  /// Also moves `position` to the next entry.
  Element read(Position& position) const {
    Element element;
    const char* next = listpack::read_entry(data() + position, data() + end(), element);
    position = static_cast<Position>(next - data());
    return element;
  }

  /// Puts `added` in the place of the `removed` entries from `position` on.
  /// Throws Error with kind `limit` if the result would pass the format's 4 GiB.
  void splice(Position position, std::size_t removed, std::initializer_list<Element> added);
  void insert(Position position, std::initializer_list<Element> added) {
    splice(position, 0, added);
  }
  void append(std::initializer_list<Element> added) { splice(end(), 0, added); }
  void erase(Position position, std::size_t entries = 1) { splice(position, entries, {}); }

  /// Moves the entries from `position` on into a listpack of their own.
  OwnedListpack split_off(Position position);
  void append_all(const OwnedListpack& other);

 private:
  static constexpr std::string_view empty_bytes{"\x07\0\0\0\0\0\xFF", listpack::empty_size};

  const char* data() const { return block_ ? block_.get() : empty_bytes.data(); }
  /// Replaces [first, last) with `length` bytes for the caller to fill, and returns their start.
  char* open_gap(Position first, Position last, std::size_t length, std::size_t new_count);

  FittedBlock block_;
};

/// Whether an element spells `text`, which in turn spells `integer` if any.
inline bool spells(const Element& element, std::string_view text,
                   std::optional<std::int64_t> integer) {
  return element.is_integer() ? integer == element.integer() : element.raw_text() == text;
}

}  // namespace rdbkit
