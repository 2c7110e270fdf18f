#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "libcore/base/bytes.hpp"
#include "libcore/base/random.hpp"

namespace rdbkit {

/// One cache line: seven pointers, each with a byte of its hash, so that a lookup rarely touches
/// an item other than the one it wants. When an eighth arrives, the last slot becomes the link to
/// an overflow bucket. Only the last bucket of a chain has free slots. All zeros is empty.
struct Bucket {
  static constexpr unsigned capacity = 7;
  static constexpr unsigned link_slot = capacity - 1;

  std::array<std::uint8_t, capacity> tags;
  std::uint8_t count : 7;
  std::uint8_t chained : 1;
  std::array<void*, capacity> slots;

  static std::uint8_t tag_of(std::uint64_t hash) { return static_cast<std::uint8_t>(hash >> 56); }

  Bucket* next() const { return chained ? static_cast<Bucket*>(slots[link_slot]) : nullptr; }

  /// Has the top bit of byte i set if slot i is in use and has this tag.
  std::uint64_t matches(std::uint8_t tag) const {
    constexpr std::uint64_t low_bits = 0x7F7F7F7F7F7F7F7F;
    const std::uint64_t difference = load_le<std::uint64_t>(reinterpret_cast<const char*>(this)) ^
                                     (tag * std::uint64_t{0x0101010101010101});
    const std::uint64_t equal = ~(((difference & low_bits) + low_bits) | difference | low_bits);
    return equal & ((std::uint64_t{1} << (8U * count)) - 1);
  }
  static unsigned first_slot(std::uint64_t matches) {
    return static_cast<unsigned>(std::countr_zero(matches)) / 8;
  }
};
static_assert(sizeof(Bucket) == 64);

/// The untyped half of HashTable: it places pointers by hash, and knows nothing of their keys.
///
/// A resize moves a few buckets with each change, in index order. A hash therefore has exactly
/// one home at any time: in the new array if its old bucket has moved, else in the old one.
class BucketArray {
 public:
  /// Gives an item's key, to hash it again during a resize.
  using KeyOf = std::string_view (*)(const void* item);

  explicit BucketArray(std::uint64_t seed) : seed_(seed) {}
  BucketArray(BucketArray&& other) noexcept : seed_(other.seed_) { swap(other); }
  BucketArray& operator=(BucketArray&&) = delete;
  ~BucketArray() { clear(); }

  void swap(BucketArray& other) noexcept;
  void clear() noexcept;

  std::size_t size() const { return size_; }
  std::uint64_t seed() const { return seed_; }
  std::uint64_t hash(std::string_view key) const;
  std::size_t allocated_bytes() const {
    return (bucket_count() + target_count() + overflow_buckets_) * sizeof(Bucket);
  }

  /// Null if nothing was ever inserted.
  Bucket* home(std::uint64_t hash) const {
    const std::size_t index = hash & mask_;
    return index < moved_ ? target_ + (hash & target_mask_) : buckets_ + index;
  }

  void insert(void* item, std::uint64_t hash, KeyOf key_of) {
    if (target_ != nullptr || size_ >= bucket_count() * max_load) make_room(key_of);
    place(*home(hash), item, Bucket::tag_of(hash));
    ++size_;
  }
  /// `slot` lies in the chain of `hash`.
  void erase(void** slot, std::uint64_t hash, KeyOf key_of);
  void reserve(std::size_t items, KeyOf key_of);

  bool resizing() const { return target_ != nullptr; }
  void continue_resize(std::size_t buckets, KeyOf key_of);
  /// Starts to shrink if most buckets are empty.
  void shrink_if_sparse();

  /// Every chain, old array first; some are empty.
  std::size_t chain_count() const { return bucket_count() + target_count(); }
  const Bucket& chain(std::size_t index) const {
    return index < bucket_count() ? buckets_[index] : target_[index - bucket_count()];
  }

  /// Visits the chains that belong to `cursor`, and returns the next cursor, or 0 after the last.
  template <class Visit>
  std::uint64_t scan(std::uint64_t cursor, Visit&& visit) const {
    if (size_ == 0) return 0;
    const std::size_t mask = resizing() && target_mask_ < mask_ ? target_mask_ : mask_;
    for (std::size_t i = cursor & mask; i < bucket_count(); i += mask + 1) visit(buckets_[i]);
    for (std::size_t i = cursor & mask; i < target_count(); i += mask + 1) visit(target_[i]);
    return next_cursor(cursor, mask);
  }

  /// Null if the array is empty.
  void* random_item(Random& random) const;

 private:
  static constexpr std::size_t max_load = 8;

  static std::uint64_t next_cursor(std::uint64_t cursor, std::uint64_t mask);

  std::size_t bucket_count() const { return buckets_ != nullptr ? std::size_t{mask_} + 1 : 0; }
  std::size_t target_count() const { return resizing() ? std::size_t{target_mask_} + 1 : 0; }

  void place(Bucket& head, void* item, std::uint8_t tag) {
    Bucket* last = &head;
    while (last->chained) last = last->next();
    if (last->count == Bucket::capacity) last = extend(*last);
    last->tags[last->count] = tag;
    last->slots[last->count++] = item;
  }
  Bucket* extend(Bucket& full);
  void drop_last(Bucket& head) noexcept;
  void release_overflow(Bucket& head) noexcept;
  void make_room(KeyOf key_of);
  void start_resize(std::size_t items);
  void move_chain(KeyOf key_of);

  Bucket* buckets_ = nullptr;
  Bucket* target_ = nullptr;
  std::size_t size_ = 0;
  std::uint64_t seed_;
  std::uint32_t mask_ = 0;
  std::uint32_t target_mask_ = 0;
  std::uint32_t moved_ = 0;
  std::uint32_t overflow_buckets_ = 0;
};

}  // namespace rdbkit
