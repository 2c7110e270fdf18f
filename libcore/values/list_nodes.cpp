#include "libcore/values/list_nodes.hpp"

#include <utility>

namespace rdbkit {

std::size_t ListNodes::allocated_bytes() const {
  constexpr std::size_t empty_deque_bytes = 656;  // the object, its map and one chunk
  return node_bytes_ + (rest_ ? empty_deque_bytes + rest_->size() * sizeof(OwnedListpack) : 0);
}

void ListNodes::insert(std::size_t index, OwnedListpack node) {
  const std::size_t added_elements = node.count();
  const std::size_t added_bytes = node.allocated_bytes();
  if (elements_ == 0) {
    first_ = std::move(node);
    node_bytes_ = 0;
  } else {
    if (!rest_) rest_ = std::make_unique<std::deque<OwnedListpack>>();
    const auto place = rest_->begin() + static_cast<std::ptrdiff_t>(index == 0 ? 0 : index - 1);
    OwnedListpack& inserted = *rest_->insert(place, std::move(node));
    if (index == 0) std::swap(first_, inserted);
  }
  elements_ += added_elements;
  node_bytes_ += added_bytes;
}

void ListNodes::erase(std::size_t first, std::size_t last) {
  if (first == last) return;
  if (last - first == count()) {
    *this = {};
    return;
  }
  for (std::size_t index = first; index < last; ++index) {
    elements_ -= (*this)[index].count();
    node_bytes_ -= (*this)[index].allocated_bytes();
  }
  if (first == 0) first_ = std::move((*rest_)[last - 1]);
  const auto from = rest_->begin() + static_cast<std::ptrdiff_t>(first == 0 ? 0 : first - 1);
  rest_->erase(from, from + static_cast<std::ptrdiff_t>(last - first));
  if (rest_->empty()) rest_.reset();
}

}  // namespace rdbkit
