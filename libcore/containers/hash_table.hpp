#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <type_traits>
#include <utility>

#include "libcore/base/prefetch.hpp"
#include "libcore/containers/bucket_array.hpp"

namespace rdbkit {

/// The Release of a table that indexes items owned elsewhere.
struct KeepItem {
  void operator()(const void* /*item*/) const noexcept {}
};

/// A set of pointers to items that carry their own key: `std::string_view Item::key() const`.
///
/// It grows and shrinks a few buckets at a time, so no change pauses for long. Lookups change
/// nothing. `Release` is called on the items that are still in the table when it is cleared or
/// destroyed; an item that extract() or replace() takes out belongs to the caller again.
/// Visitors must not change the table.
template <class Item, class Release = KeepItem>
class HashTable {
 public:
  /// A random seed keeps crafted keys from sharing a bucket.
  explicit HashTable(std::uint64_t seed) : buckets_(seed) {}
  HashTable(HashTable&&) noexcept = default;
  HashTable& operator=(HashTable&& other) noexcept {
    buckets_.swap(other.buckets_);
    return *this;
  }
  ~HashTable() { clear(); }

  std::size_t size() const { return buckets_.size(); }
  bool empty() const { return size() == 0; }
  std::uint64_t seed() const { return buckets_.seed(); }
  /// Of the buckets, not of the items.
  std::size_t allocated_bytes() const { return buckets_.allocated_bytes(); }

  /// For the calls below that take a hash, which spare hashing a key twice.
  std::uint64_t hash(std::string_view key) const { return buckets_.hash(key); }

  Item* find(std::string_view key) const { return find(key, hash(key)); }
  Item* find(std::string_view key, std::uint64_t key_hash) const {
    void** slot = find_slot(key_hash, [&](const Item* item) { return item->key() == key; });
    return slot != nullptr ? static_cast<Item*>(*slot) : nullptr;
  }

  /// The key must not be in the table. If this throws, the item has not been added.
  void insert(Item* item) { insert(item, hash(item->key())); }
  void insert(Item* item, std::uint64_t key_hash) { buckets_.insert(item, key_hash, &key_of); }

  /// Takes out the item with this key, or returns null. Never throws.
  Item* extract(std::string_view key) { return extract(key, hash(key)); }
  Item* extract(std::string_view key, std::uint64_t key_hash) {
    void** slot = find_slot(key_hash, [&](const Item* item) { return item->key() == key; });
    if (slot == nullptr) return nullptr;
    auto* item = static_cast<Item*>(*slot);
    buckets_.erase(slot, key_hash, &key_of);
    return item;
  }

  /// Puts `fresh` in the place of `old`, which is in the table with the same key.
  void replace(const Item* old, Item* fresh, std::uint64_t key_hash) {
    *find_slot(key_hash, [&](const Item* item) { return item == old; }) = fresh;
  }

  void clear() noexcept {
    if constexpr (!std::is_same_v<Release, KeepItem>)
      for_each([](Item& item) { Release{}(&item); });
    buckets_.clear();
  }

  /// Makes room for `items` at once. A count from a file must be capped first.
  void reserve(std::size_t items) { buckets_.reserve(items, &key_of); }
  bool resizing() const { return buckets_.resizing(); }
  /// Moves up to `buckets` buckets of a pending resize, starting one if the table is too sparse.
  void continue_resize(std::size_t buckets) {
    buckets_.shrink_if_sparse();
    buckets_.continue_resize(buckets, &key_of);
  }

  /// Starts loading the bucket of a key that will be looked up or inserted soon.
  void prefetch(std::uint64_t key_hash) const { prefetch_line(buckets_.home(key_hash)); }
  /// Once that bucket has had time to arrive: starts loading the item that the key probably
  /// belongs to, or failing that the overflow bucket.
  void prefetch_item(std::uint64_t key_hash) const {
    const Bucket* bucket = buckets_.home(key_hash);
    if (bucket == nullptr) return;
    const std::uint64_t matches = bucket->matches(Bucket::tag_of(key_hash));
    prefetch_line(matches != 0 ? bucket->slots[Bucket::first_slot(matches)] : bucket->next());
  }

  /// The item that a key probably belongs to, or null. It reads buckets, but no item.
  const Item* probable_item(std::uint64_t key_hash) const {
    void** slot = find_slot(key_hash, [](const Item* /*item*/) { return true; });
    return slot != nullptr ? static_cast<const Item*>(*slot) : nullptr;
  }

  /// Calls visit(Item&) on every item, loading those of later buckets meanwhile.
  template <class Visit>
  void for_each(Visit&& visit) const {
    constexpr std::size_t lookahead = 3;
    const std::size_t chains = buckets_.chain_count();
    for (std::size_t i = 0; i < chains; ++i) {
      if (i + 2 * lookahead < chains) {
        prefetch_line(buckets_.chain(i + 2 * lookahead).next());
        visit_chain(buckets_.chain(i + lookahead), [](Item& item) { prefetch_line(&item); });
      }
      visit_chain(buckets_.chain(i), visit);
    }
  }

  /// Calls visit(Item&) on the few items at `cursor`, and returns the next cursor. From cursor 0
  /// until 0 comes back, every item that stays in the table is visited at least once, however the
  /// table is resized between calls.
  template <class Visit>
  std::uint64_t scan(std::uint64_t cursor, Visit&& visit) const {
    return buckets_.scan(cursor, [&](const Bucket& head) { visit_chain(head, visit); });
  }

  /// A uniformly chosen item, or null if there is none.
  Item* random_item(Random& random) const {
    return static_cast<Item*>(buckets_.random_item(random));
  }

 private:
  static std::string_view key_of(const void* item) { return static_cast<const Item*>(item)->key(); }

  template <class Visit>
  static void visit_chain(const Bucket& head, Visit&& visit) {
    for (const Bucket* bucket = &head; bucket != nullptr; bucket = bucket->next()) {
      for (unsigned i = 0; i < bucket->count; ++i) visit(*static_cast<Item*>(bucket->slots[i]));
    }
  }

  template <class Wanted>
  void** find_slot(std::uint64_t key_hash, Wanted wanted) const {
    const std::uint8_t tag = Bucket::tag_of(key_hash);
    for (Bucket* bucket = buckets_.home(key_hash); bucket != nullptr; bucket = bucket->next()) {
      for (std::uint64_t matches = bucket->matches(tag); matches != 0; matches &= matches - 1) {
        void*& slot = bucket->slots[Bucket::first_slot(matches)];
        if (wanted(static_cast<const Item*>(slot))) return &slot;
      }
    }
    return nullptr;
  }

  BucketArray buckets_;
};

}  // namespace rdbkit
