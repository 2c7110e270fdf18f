#pragma once

#include <cstddef>
#include <deque>
#include <memory>

#include "libcore/containers/owned_listpack.hpp"

namespace rdbkit {

/// A list's listpacks in order, with their totals. The first is held in place, so a short list has
/// no other structure; adding or dropping one at either end takes constant time.
/// There is always one node, and only a lone node may stay empty.
class ListNodes {
 public:
  std::size_t count() const { return 1 + (rest_ ? rest_->nodes.size() : 0); }
  std::size_t elements() const { return first_.count() + (rest_ ? rest_->elements : 0); }
  std::size_t allocated_bytes() const;

  const OwnedListpack& operator[](std::size_t index) const {
    return index == 0 ? first_ : rest_->nodes[index - 1];
  }

  /// Calls `change` on a node, keeping the totals right.
  template <class Change>
  void edit(std::size_t index, Change&& change) {
    if (index == 0) return static_cast<void>(change(first_));
    OwnedListpack& node = rest_->nodes[index - 1];
    const std::size_t old_elements = node.count();
    const std::size_t old_bytes = node.allocated_bytes();
    change(node);
    rest_->elements += node.count() - old_elements;
    rest_->bytes += node.allocated_bytes() - old_bytes;
  }

  /// In a list without elements, `node` takes the place of the empty one.
  void insert(std::size_t index, OwnedListpack node);
  /// Erases the nodes in [first, last).
  void erase(std::size_t first, std::size_t last);

 private:
  /// The nodes after the first, and their totals.
  struct Rest {
    std::deque<OwnedListpack> nodes;
    std::size_t elements = 0;
    std::size_t bytes = 0;
  };

  OwnedListpack first_;
  std::unique_ptr<Rest> rest_;
};

}  // namespace rdbkit
