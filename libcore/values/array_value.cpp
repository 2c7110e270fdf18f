#include "libcore/values/array_value.hpp"

#include <algorithm>
#include <bit>
#include <iterator>
#include <utility>

#include "libcore/containers/tree_node_size.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

class ArrayBuilder final : public ValueBuilder {
 public:
  void begin_value(const ValueStart& start) override {
    array_ = std::make_unique<ArrayValue>();
    if (start.array_cursor <= ArrayValue::max_index) array_->cursor = start.array_cursor;
  }
  void array_item(std::uint64_t index, std::string_view value) override {
    if (index > ArrayValue::max_index) {
      throw Error{ErrorKind::damaged, "an array index is out of range"};
    }
    array_->set(index, value);
  }
  std::unique_ptr<Value> take() override { return std::move(array_); }

 private:
  std::unique_ptr<ArrayValue> array_;
};

unsigned lowest_set_bit(std::uint64_t bits) {
  return static_cast<unsigned>(std::countr_zero(bits));
}
unsigned highest_set_bit(std::uint64_t bits) {
  return 63 - static_cast<unsigned>(std::countl_zero(bits));
}

}  // namespace

std::size_t ArrayValue::Slice::position(std::uint64_t offset) const {
  return static_cast<std::size_t>(std::popcount(used & ((1ULL << offset) - 1)));
}

std::uint64_t ArrayValue::Slice::used_within(std::uint64_t base, std::uint64_t first,
                                             std::uint64_t last) const {
  const std::uint64_t from_first = first > base ? UINT64_MAX << (first - base) : UINT64_MAX;
  const std::uint64_t to_last =
      last - base < slice_width ? (2ULL << (last - base)) - 1 : UINT64_MAX;
  return used & from_first & to_last;
}

std::size_t ArrayValue::Slice::own_bytes() const {
  return allocation_size(slots.capacity() * sizeof(ArraySlot));
}

std::uint64_t ArrayValue::length() const {
  if (slices_.empty()) return 0;
  const auto& [base, slice] = *slices_.rbegin();
  return base + highest_set_bit(slice.used) + 1;
}

std::optional<Element> ArrayValue::get(std::uint64_t index) const {
  const auto found = slices_.find(base_of(index));
  const std::uint64_t offset = index % slice_width;
  if (found == slices_.end() || (found->second.used >> offset & 1) == 0) return std::nullopt;
  return found->second.slots[found->second.position(offset)].element();
}

void ArrayValue::visit(std::uint64_t from, std::uint64_t to, const Visitor& visitor) const {
  const bool reversed = to < from;
  const auto [first, last] = std::minmax(from, to);
  auto begin = slices_.lower_bound(base_of(first));
  auto end = slices_.upper_bound(last);
  while (begin != end) {
    const auto& [base, slice] = reversed ? *--end : *begin++;
    for (std::uint64_t left = slice.used_within(base, first, last); left != 0;) {
      const unsigned offset = reversed ? highest_set_bit(left) : lowest_set_bit(left);
      if (!visitor(base + offset, slice.slots[slice.position(offset)].element())) return;
      left ^= 1ULL << offset;
    }
  }
}

bool ArrayValue::set(std::uint64_t index, std::string_view text) {
  ArraySlot slot{text};
  const std::size_t slot_bytes = slot.allocated_bytes();
  Slice& slice = slices_.try_emplace(slices_.end(), base_of(index))->second;
  const std::uint64_t offset = index % slice_width;
  const auto place = slice.slots.begin() + static_cast<std::ptrdiff_t>(slice.position(offset));
  if ((slice.used >> offset & 1) != 0) {
    bytes_ += slot_bytes - place->allocated_bytes();
    *place = std::move(slot);
    return false;
  }
  const std::size_t before = slice.own_bytes();
  slice.slots.insert(place, std::move(slot));
  slice.used |= 1ULL << offset;
  bytes_ += slot_bytes + slice.own_bytes() - before;
  ++count_;
  return true;
}

std::uint64_t ArrayValue::erase(std::uint64_t first, std::uint64_t last) {
  const std::uint64_t before = count_;
  for (auto at = slices_.lower_bound(base_of(first)); at != slices_.end() && at->first <= last;) {
    Slice& slice = at->second;
    if (const std::uint64_t doomed = slice.used_within(at->first, first, last); doomed != 0) {
      const auto begin =
          slice.slots.begin() + static_cast<std::ptrdiff_t>(slice.position(lowest_set_bit(doomed)));
      const auto end = begin + std::popcount(doomed);
      for (auto slot = begin; slot != end; ++slot, --count_) bytes_ -= slot->allocated_bytes();
      slice.slots.erase(begin, end);
      slice.used ^= doomed;
    }
    if (slice.used == 0) bytes_ -= slice.own_bytes();
    at = slice.used == 0 ? slices_.erase(at) : std::next(at);
  }
  return before - count_;
}

void ArrayValue::push_to_ring(std::uint64_t ring_size, std::string_view text) {
  const std::uint64_t index = cursor ? (*cursor + 1) % ring_size : 0;
  set(index, text);
  cursor = index;
}

void ArrayValue::fit_ring(std::uint64_t ring_size) {
  const std::uint64_t span = length();
  const bool has_wrapped = cursor && *cursor + 1 < span;
  if (span == ring_size || (span < ring_size && !has_wrapped)) return;

  std::vector<Element> newest_first;
  std::uint64_t index = cursor ? *cursor % span : span - 1;
  while (newest_first.size() < std::min(span, ring_size)) {
    const auto item = get(index);
    if (!item) break;
    newest_first.push_back(*item);
    index = (index == 0 ? span : index) - 1;
  }
  ArrayValue ring;
  for (NumberBuffer digits; !newest_first.empty(); newest_first.pop_back()) {
    ring.push_to_ring(ring_size, newest_first.back().text(digits));
  }
  *this = std::move(ring);
}

std::size_t ArrayValue::allocated_bytes() const {
  return allocation_size(sizeof(ArrayValue)) + slices_.size() * tree_node_size<Slices>() + bytes_;
}

std::unique_ptr<Value> ArrayValue::clone() const {
  ArrayBuilder builder;
  feed(builder);
  return builder.take();
}

ValueStart ArrayValue::start() const {
  ValueStart start;
  start.type = static_type;
  start.parts = count_;
  start.array_cursor = cursor;
  return start;
}

void ArrayValue::feed(ValueSink& sink) const {
  sink.begin_value(start());
  visit(0, max_index, [&sink](std::uint64_t index, const Element& item) {
    NumberBuffer digits;
    sink.array_item(index, item.text(digits));
    return true;
  });
  sink.end_value();
}

std::unique_ptr<ValueBuilder> make_array_builder() { return std::make_unique<ArrayBuilder>(); }

}  // namespace rdbkit
