#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "libcore/containers/believed_size.hpp"
#include "libcore/containers/item_table.hpp"
#include "libcore/values/repeats.hpp"

namespace rdbkit {

/// Fills an empty table from a file. It collects a group of items, prefetches their buckets
/// together, and then inserts them.
template <class Item>
class TableLoader {
 public:
  TableLoader(ItemTable<Item>& table, std::uint64_t claimed_count)
      : table_(table), claimed_(claimed_count) {}

  /// This call or a later one throws Error with kind `damaged` if the item's key is repeated.
  void add(OwnedItem<Item> item) {
    const std::uint64_t hash = table_.items().hash(item->key());
    group_[waiting_++] = {std::move(item), hash};
    if (waiting_ == group_.size()) admit_group();
  }

  /// Call after the last item. Until then, the table may lack some of them.
  void finish() { admit_group(); }

 private:
  struct Waiting {
    OwnedItem<Item> item;
    std::uint64_t hash = 0;
  };

  void admit_group() {
    const auto group = std::span{group_}.first(std::exchange(waiting_, 0));
    if (!group.empty() && table_.size() + group.size() > reserved_) reserve_more(group.size());
    for (const Waiting& waiting : group) table_.items().prefetch(waiting.hash);
    for (const Waiting& waiting : group) table_.items().prefetch_item(waiting.hash);
    for (Waiting& waiting : group) admit(waiting);
  }

  void admit(Waiting& slot) {
    if (table_.items().find(slot.item->key(), slot.hash)) refuse_repeat(slot.item->key());
    table_.add(std::move(slot.item), slot.hash);
  }

  void reserve_more(std::size_t arriving) {
    constexpr std::uint64_t believed_at_once = 16384;
    reserved_ = believed_size(claimed_, table_.size() + arriving, believed_at_once);
    table_.reserve(reserved_);
  }

  ItemTable<Item>& table_;
  std::uint64_t claimed_;
  std::uint64_t reserved_ = 0;
  std::array<Waiting, prefetch_group_size> group_;
  std::size_t waiting_ = 0;
};

}  // namespace rdbkit
