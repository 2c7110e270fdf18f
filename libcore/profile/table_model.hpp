#pragma once

#include <cstdint>

#include "libcore/profile/footprint.hpp"

namespace rdbkit {

/// Follows the size of a server's hash table while a load fills it.
///
/// A table that grows keeps its old buckets until enough later insertions have moved them, and a
/// key that nobody touches stays that way.
class TableModel {
 public:
  explicit TableModel(TableLayout layout) : layout_(layout) {}

  /// As servers do it, this is ignored while old buckets remain.
  void reserve(std::uint64_t items);
  void insert(std::uint64_t items);
  std::uint64_t items() const { return items_; }

  /// The table's own structure, its buckets and its entries.
  Footprint footprint(const Heap& heap, const TableCosts& costs) const;

  /// What a keyspace's table allocates once it has finished rehashing, apart from its structure.
  /// `sized_for` is the number of items that the server expected, or 0.
  static std::uint64_t settled_bytes(const Heap& heap, std::uint64_t items,
                                     std::uint64_t sized_for);

 private:
  std::uint64_t buckets_for(std::uint64_t items) const;
  std::uint64_t capacity() const;
  void resize(std::uint64_t buckets);
  Footprint contents(const Heap& heap) const;

  TableLayout layout_;
  std::uint64_t items_ = 0;
  std::uint64_t buckets_ = 0;
  std::uint64_t old_buckets_ = 0;
  /// The insertions that it will take to empty the old buckets.
  std::uint64_t steps_left_ = 0;
};

/// The time that freeing `items` of a table takes, which rises as they outgrow the CPU's cache.
double table_freeing_ns(FreeingCost cost, std::uint64_t items);

}  // namespace rdbkit
