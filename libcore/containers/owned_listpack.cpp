#include "libcore/containers/owned_listpack.hpp"

#include <algorithm>
#include <cstring>
#include <string>

#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

/// The size of a valid entry, told from its first bytes without decoding it.
std::size_t size_of_entry(const char* at) {
  const std::size_t lead = byte_at(at);
  if (lead < 0x80) return 2;
  if (lead < 0xC0) return 2 + (lead & 0x3F);
  if (lead < 0xE0) return 3;
  if (lead > 0xF0) return lead == 0xF4 ? 10 : 3 + (lead - 0xF0);
  const std::size_t encoded = lead < 0xF0 ? 2 + ((lead & 0x0F) << 8 | byte_at(at + 1))
                                          : 5 + std::size_t{load_le<std::uint32_t>(at + 1)};
  return encoded + listpack::backlen_size(encoded);
}

}  // namespace

OwnedListpack::OwnedListpack(std::string_view checked) {
  std::string rewritten;
  if (listpack::conflicts_with(checked, listpack::BacklenForm::minimal)) {
    rewritten = listpack::with_backlen_form(checked, listpack::BacklenForm::minimal);
    checked = rewritten;
  }
  refit(block_, 0, checked.size());
  std::memcpy(block_.get(), checked.data(), checked.size());
  listpack::write_header(block_.get(), checked.size(), count());
}

OwnedListpack::Position OwnedListpack::advance(Position from, std::size_t entries) const {
  for (const char* const start = data(); entries > 0; --entries) {
    from += size_of_entry(start + from);
  }
  return from;
}

OwnedListpack::Position OwnedListpack::retreat(Position from, std::size_t entries) const {
  const char* at = data() + from;
  for (; entries > 0; --entries) at = listpack::entry_before(at);
  return static_cast<Position>(at - data());
}

OwnedListpack::Position OwnedListpack::seek(std::size_t index) const {
  const std::size_t from_end = count() - index;
  return index <= from_end ? advance(begin(), index) : retreat(end(), from_end);
}

OwnedListpack::Position OwnedListpack::find(std::string_view text, std::size_t stride) const {
  const auto integer = parse_integer(text);
  const Position last = end();
  // Each step waits for the one before, so the cache lines are best asked for all at once.
  prefetch_lines(data(), std::min(last, kib));
  for (Position position = begin(); position != last;) {
    Position next = position;
    if (spells(read(next), text, integer)) return position;
    position = advance(next, stride - 1);
  }
  return last;
}

void OwnedListpack::splice(Position position, std::size_t removed,
                           std::initializer_list<Element> added) {
  std::size_t length = 0;
  for (const Element& element : added) length += listpack::entry_size(element);
  char* gap =
      open_gap(position, advance(position, removed), length, count() - removed + added.size());
  for (const Element& element : added) gap = listpack::write_entry(gap, element);
}

OwnedListpack OwnedListpack::split_off(Position position) {
  std::size_t moved = 0;
  for (Position at = position; at != end(); at = advance(at)) ++moved;
  OwnedListpack tail;
  const std::size_t length = end() - position;
  std::memcpy(tail.open_gap(begin(), begin(), length, moved), data() + position, length);
  open_gap(position, end(), 0, count() - moved);
  return tail;
}

void OwnedListpack::append_all(const OwnedListpack& other) {
  const std::size_t length = other.end() - begin();
  char* gap = open_gap(end(), end(), length, count() + other.count());
  std::memcpy(gap, other.data() + begin(), length);
}

char* OwnedListpack::open_gap(Position first, Position last, std::size_t length,
                              std::size_t new_count) {
  const std::size_t old_size = bytes().size();
  const std::size_t new_size = old_size - (last - first) + length;
  if (new_size > UINT32_MAX) throw Error{ErrorKind::limit, "a listpack would exceed 4 GiB"};
  if (!block_) {
    refit(block_, 0, new_size);
    block_.get()[new_size - 1] = empty_bytes.back();
  } else if (new_size != old_size) {
    if (new_size > old_size) refit(block_, old_size, new_size);
    std::memmove(block_.get() + first + length, block_.get() + last, old_size - last);
  }
  listpack::write_header(block_.get(), new_size, new_count);
  if (new_size < old_size) refit(block_, old_size, new_size);
  return block_.get() + first;
}

}  // namespace rdbkit
