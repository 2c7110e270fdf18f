#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "libcore/base/prefetch.hpp"
#include "libcore/containers/allocation.hpp"
#include "libcore/containers/direction.hpp"

namespace rdbkit {

/// A sequence in a B+ tree whose branches know their sizes, so that reading, inserting and erasing
/// by rank take logarithmic time. The tree never compares: a caller that keeps the sequence sorted
/// finds ranks with partition_point().
///
/// Insertions at either end leave the nodes nearly full, so adding items in ascending or descending
/// order builds a compact tree. An insertion that throws changes no item.
template <class Item, std::size_t NodeBytes = 768>
class RankedTree {
  static_assert(std::is_trivially_copyable_v<Item>);

 public:
  RankedTree() = default;
  RankedTree(const RankedTree&) = delete;
  RankedTree& operator=(const RankedTree&) = delete;
  ~RankedTree() {
    if (root_.node != nullptr) destroy(root_, height_);
  }

  std::size_t size() const { return root_.size; }
  std::size_t allocated_bytes() const { return node_count_ * allocation_size(NodeBytes); }

  void prefetch_root() const { prefetch_lines(root_.node, NodeBytes); }

  /// Requires rank < size().
  Item at(std::size_t rank) const {
    const Branch* branch = &root_;
    for (unsigned level = height_; level > 0; --level) {
      const Inner& inner = inner_of(*branch);
      branch = &inner.slots[locate(inner, rank)];
    }
    return leaf_of(*branch).slots[rank];
  }

  /// The number of items for which `precedes` holds. They must all come before the others.
  template <class Predicate>
  std::size_t partition_point(Predicate precedes) const {
    if (size() == 0) return 0;
    std::size_t rank = 0;
    const Branch* branch = &root_;
    for (unsigned level = height_; level > 0; --level) {
      const Inner& inner = inner_of(*branch);
      branch = std::partition_point(inner.begin() + 1, inner.end(),
                                    [&](const Branch& next) { return precedes(next.first); });
      --branch;
      // Without this, the binary search in the child waits for one cache line after another. Small
      // trees gain too, since a keyspace with many of them keeps few in the cache.
      prefetch_lines(branch->node, NodeBytes);
      for (const Branch* skipped = inner.begin(); skipped != branch; ++skipped) {
        rank += skipped->size;
      }
    }
    const Leaf& leaf = leaf_of(*branch);
    const Item* found = std::partition_point(leaf.begin(), leaf.end(), precedes);
    return rank + static_cast<std::size_t>(found - leaf.begin());
  }

  /// Requires rank <= size().
  void insert(std::size_t rank, const Item& item) {
    if (root_.node == nullptr) root_.node = make_node<Leaf>();
    if (is_full(root_, height_)) add_level();
    const Edge edge = rank == 0 ? Edge::front : rank == size() ? Edge::back : Edge::neither;
    insert_below(root_, height_, rank, item, edge);
  }

  /// Requires rank < size(). Returns the item.
  Item erase(std::size_t rank) {
    const Item item = erase_below(root_, height_, rank);
    while (height_ > 0 && inner_of(root_).count == 1) {
      Inner& old_root = inner_of(root_);
      root_ = old_root.slots[0];
      free_node(old_root);
      --height_;
    }
    return item;
  }

  /// Calls `visit` with each item whose rank is in [first, last).
  /// If Item has a prefetch(), that is called for all items of a leaf before any of them is
  /// visited.
  template <class Visitor>
  void for_each(std::size_t first, std::size_t last, Direction direction, Visitor&& visit) const {
    if (first < last) visit_below(root_, height_, first, last, direction, visit);
  }

 private:
  /// A subtree as its parent sees it. `node` is a Leaf at level 0 and an Inner above.
  struct Branch {
    Item first{};
    std::size_t size = 0;
    void* node = nullptr;
  };

  template <class Slot>
  struct Node {
    static constexpr std::size_t capacity = (NodeBytes - sizeof(std::size_t)) / sizeof(Slot);
    static_assert(capacity >= 6);

    std::size_t count = 0;
    std::array<Slot, capacity> slots;

    Slot* begin() { return slots.data(); }
    Slot* end() { return begin() + count; }
    const Slot* begin() const { return slots.data(); }
    const Slot* end() const { return begin() + count; }

    void insert(std::size_t index, const Slot* first, const Slot* last) {
      std::copy_backward(begin() + index, end(), end() + (last - first));
      std::copy(first, last, begin() + index);
      count += static_cast<std::size_t>(last - first);
    }
    void erase(std::size_t first, std::size_t last) {
      std::copy(begin() + last, end(), begin() + first);
      count -= last - first;
    }
  };
  using Leaf = Node<Item>;
  using Inner = Node<Branch>;

  enum class Edge { neither, front, back };

  static Leaf& leaf_of(const Branch& branch) { return *static_cast<Leaf*>(branch.node); }
  static Inner& inner_of(const Branch& branch) { return *static_cast<Inner*>(branch.node); }

  static bool is_full(const Branch& branch, unsigned level) {
    return level == 0 ? leaf_of(branch).count == Leaf::capacity
                      : inner_of(branch).count == Inner::capacity;
  }

  static Branch describe(Leaf& leaf) { return {leaf.slots[0], leaf.count, &leaf}; }
  static Branch describe(Inner& inner) {
    Branch branch{inner.slots[0].first, 0, &inner};
    for (const Branch& child : inner) branch.size += child.size;
    return branch;
  }

  /// The child that holds `rank`, or else the last one. Makes `rank` relative to that child.
  static std::size_t locate(const Inner& inner, std::size_t& rank) {
    std::size_t index = 0;
    while (index + 1 < inner.count && rank >= inner.slots[index].size) {
      rank -= inner.slots[index++].size;
    }
    return index;
  }

  template <class NodeType>
  NodeType* make_node() {
    auto* node = new NodeType;
    ++node_count_;
    return node;
  }

  template <class NodeType>
  void free_node(NodeType& node) {
    delete &node;
    --node_count_;
  }

  void destroy(const Branch& branch, unsigned level) {
    if (level == 0) return free_node(leaf_of(branch));
    for (const Branch& child : inner_of(branch)) destroy(child, level - 1);
    free_node(inner_of(branch));
  }

  void add_level() {
    auto* top = make_node<Inner>();
    top->insert(0, &root_, &root_ + 1);
    root_.node = top;
    ++height_;
  }

  /// Moves slots between two neighbours until the left one has `left_count`.
  template <class NodeType>
  static void share(NodeType& left, NodeType& right, std::size_t left_count) {
    if (left_count < left.count) {
      right.insert(0, left.begin() + left_count, left.end());
      left.count = left_count;
    } else if (const std::size_t moved = left_count - left.count; moved > 0) {
      left.insert(left.count, right.begin(), right.begin() + moved);
      right.erase(0, moved);
    }
  }

  /// Splits a full child. Each part keeps two slots at least, so that every node has a neighbour.
  template <class NodeType>
  void split(Inner& parent, std::size_t index, Edge edge) {
    auto& left = *static_cast<NodeType*>(parent.slots[index].node);
    auto& right = *make_node<NodeType>();
    const std::size_t uneven = edge == Edge::front ? 2 : left.count - 2;
    share(left, right, edge == Edge::neither ? left.count / 2 : uneven);
    parent.slots[index] = describe(left);
    const Branch added = describe(right);
    parent.insert(index + 1, &added, &added + 1);
  }

  /// Evens a full leaf out with a neighbour that has room to spare, if it has one. Splitting alone
  /// would leave leaves two thirds full.
  static bool relieve(Inner& parent, std::size_t index) {
    constexpr std::size_t roomy = Leaf::capacity - std::max<std::size_t>(2, Leaf::capacity / 8);
    if (index > 0 && parent.slots[index - 1].size <= roomy) {
      --index;
    } else if (index + 1 == parent.count || parent.slots[index + 1].size > roomy) {
      return false;
    }
    Leaf& left = leaf_of(parent.slots[index]);
    Leaf& right = leaf_of(parent.slots[index + 1]);
    share(left, right, (left.count + right.count) / 2);
    parent.slots[index] = describe(left);
    parent.slots[index + 1] = describe(right);
    return true;
  }

  /// If a child is under a third full, merges it with a neighbour or evens the two out.
  template <class NodeType>
  void refill(Inner& parent, std::size_t index) {
    const auto& child = *static_cast<NodeType*>(parent.slots[index].node);
    if (child.count >= NodeType::capacity / 3 || parent.count == 1) return;
    if (index + 1 == parent.count) --index;
    auto& left = *static_cast<NodeType*>(parent.slots[index].node);
    auto& right = *static_cast<NodeType*>(parent.slots[index + 1].node);
    const std::size_t total = left.count + right.count;
    share(left, right, total <= NodeType::capacity ? total : total / 2);
    parent.slots[index] = describe(left);
    if (right.count > 0) {
      parent.slots[index + 1] = describe(right);
    } else {
      free_node(right);
      parent.erase(index + 1, index + 2);
    }
  }

  /// Splits full nodes on the way down, so `branch` always has room.
  void insert_below(Branch& branch, unsigned level, std::size_t rank, const Item& item, Edge edge) {
    if (level == 0) {
      leaf_of(branch).insert(rank, &item, &item + 1);
    } else {
      Inner& inner = inner_of(branch);
      std::size_t child_rank = rank;
      std::size_t index = locate(inner, child_rank);
      if (is_full(inner.slots[index], level - 1)) {
        if (level > 1) {
          split<Inner>(inner, index, edge);
        } else if (edge != Edge::neither || !relieve(inner, index)) {
          split<Leaf>(inner, index, edge);
        }
        child_rank = rank;
        index = locate(inner, child_rank);
      }
      insert_below(inner.slots[index], level - 1, child_rank, item, edge);
    }
    if (rank == 0) branch.first = item;
    ++branch.size;
  }

  Item erase_below(Branch& branch, unsigned level, std::size_t rank) {
    --branch.size;
    if (level == 0) {
      Leaf& leaf = leaf_of(branch);
      const Item item = leaf.slots[rank];
      leaf.erase(rank, rank + 1);
      branch.first = leaf.slots[0];
      return item;
    }
    Inner& inner = inner_of(branch);
    const std::size_t index = locate(inner, rank);
    const Item item = erase_below(inner.slots[index], level - 1, rank);
    level == 1 ? refill<Leaf>(inner, index) : refill<Inner>(inner, index);
    branch.first = inner.slots[0].first;
    return item;
  }

  template <class Visitor>
  static void visit_below(const Branch& branch, unsigned level, std::size_t first, std::size_t last,
                          Direction direction, Visitor& visit) {
    const bool reversed = direction == Direction::backwards;
    if (level == 0) {
      if constexpr (requires(const Item& item) { item.prefetch(); }) {
        for (std::size_t i = first; i < last; ++i) leaf_of(branch).slots[i].prefetch();
      }
      for (std::size_t step = 0; step < last - first; ++step) {
        visit(leaf_of(branch).slots[reversed ? last - 1 - step : first + step]);
      }
      return;
    }
    const Inner& inner = inner_of(branch);
    std::size_t passed = 0;
    for (std::size_t step = 0; step < inner.count; ++step) {
      const Branch& child = inner.slots[reversed ? inner.count - 1 - step : step];
      const std::size_t start = reversed ? branch.size - passed - child.size : passed;
      passed += child.size;
      if (start >= last || start + child.size <= first) continue;
      visit_below(child, level - 1, std::max(first, start) - start,
                  std::min(last - start, child.size), direction, visit);
    }
  }

  Branch root_;
  unsigned height_ = 0;
  std::size_t node_count_ = 0;
};

}  // namespace rdbkit
