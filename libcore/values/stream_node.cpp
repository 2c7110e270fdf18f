#include "libcore/values/stream_node.hpp"

#include "libcore/encoding/listpack.hpp"
#include "libcore/encoding/stream_block.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

/// Adds elements to the end of a listpack, which is whole again after finish().
class StreamNodeTail {
 public:
  explicit StreamNodeTail(std::string& listpack)
      : listpack_(&listpack), count_(load_le<std::uint16_t>(&listpack[4])) {}

  void add(const Element& element) {
    const std::size_t at = listpack_->size() - 1;
    listpack_->resize(listpack_->size() + listpack::entry_size(element));
    listpack::write_entry(&(*listpack_)[at], element);
    ++count_;
  }
  void add(std::uint64_t number) { add(Element{static_cast<std::int64_t>(number)}); }
  void add(std::string_view text) { add(Element::compact(text)); }

  void finish() {
    listpack_->back() = static_cast<char>(listpack::terminator);
    listpack::write_header(listpack_->data(), listpack_->size(), count_);
  }

 private:
  std::string* listpack_;
  std::size_t count_;
};

}  // namespace

StreamNode::StreamNode(StreamId base, std::span<const std::string_view> fields_and_values)
    : base_(base),
      bytes_(listpack::empty_size, '\0'),
      shared_field_count_(fields_and_values.size() / 2) {
  StreamNodeTail tail{bytes_};
  tail.add(live_);
  tail.add(deleted_);
  tail.add(shared_field_count_);
  for (std::size_t i = 0; i < fields_and_values.size(); i += 2) tail.add(fields_and_values[i]);
  tail.add(std::uint64_t{0});
  tail.finish();
  entries_offset_ = bytes_.size() - 1;
}

StreamNode::StreamNode(StreamId base, std::string_view listpack)
    : base_(base), bytes_(listpack), entries_offset_(listpack::header_size) {
  live_ = static_cast<std::uint64_t>(integer_at(entries_offset_));
  deleted_ = static_cast<std::uint64_t>(integer_at(entries_offset_));
  shared_field_count_ = static_cast<std::uint64_t>(integer_at(entries_offset_));
  skip(entries_offset_, shared_field_count_);
  skip(entries_offset_, 1);
}

bool StreamNode::contains(StreamId id) const {
  if (deleted_ == 0 && live_ > 0 && id == last_id_) return true;
  Place place = before_first();
  while (next_live(place)) {
    if (place.id >= id) return place.id == id;
  }
  return false;
}

std::optional<StreamId> StreamNode::first_live_id() const {
  Place place = before_first();
  return next_live(place) ? std::optional{place.id} : std::nullopt;
}

StreamId StreamNode::last_id() const {
  if (!last_id_) {
    Place place = before_first();
    while (next(place)) {
    }
    last_id_ = place.id;
  }
  return *last_id_;
}

void StreamNode::append(StreamId id, std::span<const std::string_view> fields_and_values) {
  const bool shares = has_shared_fields(fields_and_values);
  const std::uint64_t pairs = fields_and_values.size() / 2;
  StreamNodeTail tail{bytes_};
  tail.add(Element{shares ? StreamBlockCursor::same_fields_flag : 0});
  tail.add(id.ms - base_.ms);
  tail.add(id.sequence - base_.sequence);
  if (!shares) tail.add(pairs);
  for (std::size_t i = 0; i < fields_and_values.size(); i += 2) {
    if (!shares) tail.add(fields_and_values[i]);
    tail.add(fields_and_values[i + 1]);
  }
  tail.add(shares ? pairs + 3 : 2 * pairs + 4);
  tail.finish();
  store_counts(live_ + 1, deleted_);
  last_id_ = id;
}

bool StreamNode::next(Place& place) const {
  if (place.end + 1 >= bytes_.size()) return false;
  place.start = place.end;
  place.flags = integer_at(place.end);
  place.id.ms = base_.ms + static_cast<std::uint64_t>(integer_at(place.end));
  place.id.sequence = base_.sequence + static_cast<std::uint64_t>(integer_at(place.end));
  const bool shares = (place.flags & StreamBlockCursor::same_fields_flag) != 0;
  const std::uint64_t items =
      shares ? shared_field_count_ : 2 * static_cast<std::uint64_t>(integer_at(place.end));
  skip(place.end, items + 1);
  return true;
}

bool StreamNode::next_live(Place& place) const {
  while (next(place)) {
    if ((place.flags & StreamBlockCursor::deleted_flag) == 0) return true;
  }
  return false;
}

void StreamNode::mark_deleted(Place& place) {
  const std::size_t from_end = bytes_.size() - place.end;
  replace_integer(place.start, place.flags | StreamBlockCursor::deleted_flag);
  place.end = bytes_.size() - from_end;
}

std::int64_t StreamNode::integer_at(std::size_t& offset) const {
  Element element;
  const char* end = listpack::read_entry(&bytes_[offset], &bytes_.back(), element);
  offset = static_cast<std::size_t>(end - bytes_.data());
  if (const auto integer = element.to_integer()) return *integer;
  throw Error{ErrorKind::damaged, "a stream block has text where a number belongs"};
}

void StreamNode::skip(std::size_t& offset, std::uint64_t elements) const {
  const char* at = &bytes_[offset];
  for (Element ignored; elements > 0; --elements) {
    at = listpack::read_entry(at, &bytes_.back(), ignored);
  }
  offset = static_cast<std::size_t>(at - bytes_.data());
}

std::size_t StreamNode::replace_integer(std::size_t offset, std::int64_t value) {
  std::size_t old_end = offset;
  skip(old_end, 1);
  const std::size_t size = listpack::entry_size(Element{value});
  if (size != old_end - offset) {
    bytes_.replace(offset, old_end - offset, size, '\0');
    store_le(bytes_.data(), static_cast<std::uint32_t>(bytes_.size()));
  }
  listpack::write_entry(&bytes_[offset], Element{value});
  return offset + size;
}

void StreamNode::store_counts(std::uint64_t live, std::uint64_t deleted) {
  const std::size_t from_end = bytes_.size() - entries_offset_;
  const std::size_t second =
      replace_integer(listpack::header_size, static_cast<std::int64_t>(live));
  if (deleted != deleted_) replace_integer(second, static_cast<std::int64_t>(deleted));
  entries_offset_ = bytes_.size() - from_end;
  live_ = live;
  deleted_ = deleted;
}

bool StreamNode::has_shared_fields(std::span<const std::string_view> fields_and_values) const {
  if (fields_and_values.size() / 2 != shared_field_count_) return false;
  std::size_t offset = listpack::header_size;
  skip(offset, 3);
  const char* at = &bytes_[offset];
  for (std::size_t i = 0; i < fields_and_values.size(); i += 2) {
    Element name;
    NumberBuffer digits;
    at = listpack::read_entry(at, &bytes_.back(), name);
    if (name.text(digits) != fields_and_values[i]) return false;
  }
  return true;
}

}  // namespace rdbkit
