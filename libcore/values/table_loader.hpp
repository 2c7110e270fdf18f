#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "libcore/containers/believed_size.hpp"
#include "libcore/containers/item_table.hpp"
#include "libcore/values/repeats.hpp"

namespace rdbkit {

/// Fills an empty table from a file. Each item waits in a short queue while its bucket is fetched,
/// so that the cache misses of a big table overlap.
template <class Item>
class TableLoader {
 public:
  TableLoader(ItemTable<Item>& table, std::uint64_t claimed_count)
      : table_(table), claimed_(claimed_count) {}

  /// This call or a later one throws Error with kind `damaged` if the item's key is repeated.
  void add(OwnedItem<Item> item) {
    if (added_ == reserved_) reserve_more();
    const std::uint64_t hash = table_.items().hash(item->key());
    table_.items().prefetch(hash);
    // By halfway the bucket has come, and shows whether an overflow bucket is needed too.
    table_.items().prefetch_item(queue_[(added_ + queue_.size() / 2) % queue_.size()].hash);
    Waiting& slot = queue_[added_++ % queue_.size()];
    admit(slot);
    slot = {std::move(item), hash};
  }

  void finish() {
    for (Waiting& slot : queue_) admit(slot);
  }

 private:
  struct Waiting {
    OwnedItem<Item> item;
    std::uint64_t hash = 0;
  };

  void admit(Waiting& slot) {
    if (!slot.item) return;
    if (table_.items().find(slot.item->key(), slot.hash)) refuse_repeat(slot.item->key());
    table_.add(std::move(slot.item), slot.hash);
  }

  void reserve_more() {
    constexpr std::uint64_t believed_at_once = 16384;
    reserved_ = believed_size(claimed_, added_, believed_at_once);
    table_.reserve(reserved_);
  }

  ItemTable<Item>& table_;
  std::uint64_t claimed_;
  std::uint64_t reserved_ = 0;
  std::uint64_t added_ = 0;
  std::array<Waiting, 32> queue_;
};

}  // namespace rdbkit
