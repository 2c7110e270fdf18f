#include "libcore/values/list_nodes.hpp"

#include <utility>

namespace rdbkit {

std::size_t ListNodes::allocated_bytes() const {
  constexpr std::size_t empty_rest_bytes = 672;  // the object, its deque's map and one chunk
  if (!rest_) return first_.allocated_bytes();
  return first_.allocated_bytes() + empty_rest_bytes + rest_->bytes +
         rest_->nodes.size() * sizeof(OwnedListpack);
}

void ListNodes::insert(std::size_t index, OwnedListpack node) {
  if (elements() == 0) {
    first_ = std::move(node);
    return;
  }
  if (!rest_) rest_ = std::make_unique<Rest>();
  const auto place = rest_->nodes.begin() + static_cast<std::ptrdiff_t>(index == 0 ? 0 : index - 1);
  OwnedListpack& inserted = *rest_->nodes.insert(place, std::move(node));
  if (index == 0) std::swap(first_, inserted);
  rest_->elements += inserted.count();
  rest_->bytes += inserted.allocated_bytes();
}

void ListNodes::erase(std::size_t first, std::size_t last) {
  if (first == last) return;
  if (last - first == count()) {
    *this = {};
    return;
  }
  const auto from = rest_->nodes.begin() + static_cast<std::ptrdiff_t>(first == 0 ? 0 : first - 1);
  const auto to = from + static_cast<std::ptrdiff_t>(last - first);
  for (auto node = from; node != to; ++node) {
    rest_->elements -= node->count();
    rest_->bytes -= node->allocated_bytes();
  }
  if (first == 0) first_ = std::move(*(to - 1));
  rest_->nodes.erase(from, to);
  if (rest_->nodes.empty()) rest_.reset();
}

}  // namespace rdbkit
