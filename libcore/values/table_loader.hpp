#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>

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

  /// The claim is believed in steps, each a fixed multiple of what has really arrived. They are
  /// counted down from the claim, so that the last one moves only a small share of the items.
  void reserve_more() {
    constexpr std::uint64_t believed_at_once = 16384;
    constexpr std::uint64_t step = 16;
    reserved_ = claimed_;
    while (reserved_ > believed_at_once && reserved_ / step > added_) reserved_ /= step;
    table_.reserve(reserved_);
  }

  ItemTable<Item>& table_;
  std::uint64_t claimed_;
  std::uint64_t reserved_ = 0;
  std::uint64_t added_ = 0;
  std::array<Waiting, 16> queue_;
};

}  // namespace rdbkit
