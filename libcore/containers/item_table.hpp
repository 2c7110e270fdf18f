#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <string_view>
#include <utility>

#include "libcore/containers/allocation.hpp"
#include "libcore/containers/hash_table.hpp"

namespace rdbkit {

/// An item whose strings follow it in the same allocation.
template <class Item>
using OwnedItem = std::unique_ptr<Item, FreeBlock>;

/// The base of such an item.
template <class Item>
class ItemWithTail {
 protected:
  static OwnedItem<Item> allocate_item(std::size_t size) {
    return OwnedItem<Item>{new (allocate(size)) Item};
  }
  char* block() { return reinterpret_cast<char*>(this); }
  const char* block() const { return reinterpret_cast<const char*>(this); }
};

/// A hash table that owns its items and counts their memory, which `Item::block_size()` gives.
template <class Item>
class ItemTable {
 public:
  explicit ItemTable(std::uint64_t seed) : items_(seed) {}

  /// For lookups and walks.
  const HashTable<Item, FreeBlock>& items() const { return items_; }
  std::size_t size() const { return items_.size(); }
  std::size_t allocated_bytes() const { return items_.allocated_bytes() + item_bytes_; }

  void reserve(std::size_t count) { items_.reserve(count); }

  /// The key must not be in the table.
  void add(OwnedItem<Item> item, std::uint64_t hash) {
    items_.insert(item.get(), hash);
    item_bytes_ += bytes_of(*item.release());
  }

  /// Null if the key is absent.
  OwnedItem<Item> extract(std::string_view key) {
    OwnedItem<Item> item{items_.extract(key)};
    if (item) item_bytes_ -= bytes_of(*item);
    return item;
  }

  /// Frees `old`, which has the same key as `fresh`.
  void replace(Item& old, OwnedItem<Item> fresh, std::uint64_t hash) {
    items_.replace(&old, fresh.get(), hash);
    item_bytes_ += bytes_of(*fresh.release());
    item_bytes_ -= bytes_of(old);
    FreeBlock{}(&old);
  }

 private:
  static std::size_t bytes_of(const Item& item) { return allocation_size(item.block_size()); }

  HashTable<Item, FreeBlock> items_;
  std::size_t item_bytes_ = 0;
};

}  // namespace rdbkit
