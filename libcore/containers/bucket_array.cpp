#include "libcore/containers/bucket_array.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <memory>
#include <utility>

#include "libcore/base/hash.hpp"
#include "libcore/base/prefetch.hpp"
#include "libcore/containers/allocation.hpp"

namespace rdbkit {
namespace {

constexpr std::size_t most_buckets = std::size_t{1} << 31;
/// A table shrinks when it has more than two buckets for each item.
constexpr std::size_t sparse_buckets_per_item = 2;
/// Bounds the buckets that share one scan cursor while a table shrinks.
constexpr std::size_t largest_shrink_factor = 16;
/// Enough for a shrink to end before the remaining items have all been erased.
constexpr std::size_t buckets_moved_per_change = 4;

std::uint64_t reverse_bits(std::uint64_t bits) {
  bits = ((bits >> 1) & 0x5555555555555555) | ((bits & 0x5555555555555555) << 1);
  bits = ((bits >> 2) & 0x3333333333333333) | ((bits & 0x3333333333333333) << 2);
  bits = ((bits >> 4) & 0x0F0F0F0F0F0F0F0F) | ((bits & 0x0F0F0F0F0F0F0F0F) << 4);
  return __builtin_bswap64(bits);
}

Bucket* allocate_buckets(std::size_t count) {
  return static_cast<Bucket*>(allocate_zeroed(count * sizeof(Bucket)));
}

/// Random accesses to a big array mostly wait for address translation, which huge pages spare.
/// The first touch of such a page is slow, so they are not for a table that grows between commands.
void ask_for_huge_pages(Bucket* buckets, std::size_t count) {
  constexpr std::size_t huge_page = 2 * mib;
  void* start = buckets;
  std::size_t size = count * sizeof(Bucket);
  if (std::align(huge_page, huge_page, start, size) == nullptr) return;
  ::madvise(start, size - size % huge_page, MADV_HUGEPAGE);  // a refusal costs only speed
}

}  // namespace

void BucketArray::swap(BucketArray& other) noexcept {
  std::swap(buckets_, other.buckets_);
  std::swap(target_, other.target_);
  std::swap(size_, other.size_);
  std::swap(seed_, other.seed_);
  std::swap(mask_, other.mask_);
  std::swap(target_mask_, other.target_mask_);
  std::swap(moved_, other.moved_);
  std::swap(overflow_buckets_, other.overflow_buckets_);
}

void BucketArray::clear() noexcept {
  for (std::size_t i = 0; i < bucket_count(); ++i) release_overflow(buckets_[i]);
  for (std::size_t i = 0; i < target_count(); ++i) release_overflow(target_[i]);
  FreeBlock{}(std::exchange(buckets_, nullptr));
  FreeBlock{}(std::exchange(target_, nullptr));
  size_ = mask_ = target_mask_ = moved_ = 0;
}

std::uint64_t BucketArray::hash(std::string_view key) const { return hash_bytes(key, seed_); }

void BucketArray::erase(void** slot, std::uint64_t hash, KeyOf key_of) {
  Bucket& head = *home(hash);
  Bucket* last = &head;
  while (last->chained) last = last->next();
  for (Bucket* bucket = &head; bucket != nullptr; bucket = bucket->next()) {
    for (unsigned i = 0; i < bucket->count; ++i) {
      if (&bucket->slots[i] != slot) continue;
      bucket->tags[i] = last->tags[last->count - 1U];
      bucket->slots[i] = last->slots[last->count - 1U];
    }
  }
  drop_last(head);
  --size_;
  try {
    shrink_if_sparse();
    continue_resize(buckets_moved_per_change, key_of);
  } catch (const std::bad_alloc&) {
    // Erasing is how memory is won back, so it must succeed. The resize goes on later.
  }
}

void BucketArray::reserve(std::size_t items, KeyOf key_of) {
  continue_resize(bucket_count(), key_of);
  if (items <= bucket_count() * max_load) return;
  start_resize(items);
  if (resizing()) ask_for_huge_pages(target_, target_count());
  continue_resize(bucket_count(), key_of);
}

void BucketArray::continue_resize(std::size_t buckets, KeyOf key_of) {
  for (; buckets > 0 && resizing(); --buckets) {
    move_chain(key_of);
    if (moved_ <= mask_) continue;
    FreeBlock{}(std::exchange(buckets_, std::exchange(target_, nullptr)));
    mask_ = std::exchange(target_mask_, 0);
    moved_ = 0;
  }
}

void BucketArray::shrink_if_sparse() {
  if (resizing() || mask_ < 3 || size_ * sparse_buckets_per_item >= bucket_count()) return;
  start_resize(std::max(size_ * 2, bucket_count() * max_load / largest_shrink_factor));
}

void* BucketArray::random_item(Random& random) const {
  if (size_ == 0) return nullptr;
  // Every item of a chain of up to three buckets is equally likely; longer chains are very rare.
  constexpr std::size_t usual_longest = 2 * Bucket::link_slot + Bucket::capacity;
  while (true) {
    const Bucket* bucket = &chain(random.below(chain_count()));
    std::size_t length = 0;
    for (const Bucket* link = bucket; link != nullptr; link = link->next()) length += link->count;
    std::size_t position = random.below(std::max(length, usual_longest));
    if (position >= length) continue;
    for (; position >= bucket->count; bucket = bucket->next()) position -= bucket->count;
    return bucket->slots[position];
  }
}

// Counting from the high bit down visits together all the buckets that one bucket splits into, or
// merges with. So a resize between two calls can repeat items, but never skip one.
std::uint64_t BucketArray::next_cursor(std::uint64_t cursor, std::uint64_t mask) {
  return reverse_bits(reverse_bits(cursor | ~mask) + 1);
}

Bucket* BucketArray::extend(Bucket& full) {
  Bucket* overflow = allocate_buckets(1);
  overflow->tags[0] = full.tags[Bucket::link_slot];
  overflow->slots[0] = std::exchange(full.slots[Bucket::link_slot], overflow);
  overflow->count = 1;
  full.count = Bucket::link_slot;
  full.chained = 1;
  ++overflow_buckets_;
  return overflow;
}

void BucketArray::drop_last(Bucket& head) noexcept {
  Bucket* parent = nullptr;
  Bucket* last = &head;
  while (last->chained) parent = std::exchange(last, last->next());
  --last->count;
  if (parent == nullptr || last->count > 1) return;
  parent->tags[Bucket::link_slot] = last->tags[0];
  parent->slots[Bucket::link_slot] = last->slots[0];
  parent->count = Bucket::capacity;
  parent->chained = 0;
  FreeBlock{}(last);
  --overflow_buckets_;
}

void BucketArray::release_overflow(Bucket& head) noexcept {
  for (Bucket* bucket = head.next(); bucket != nullptr; --overflow_buckets_) {
    FreeBlock{}(std::exchange(bucket, bucket->next()));
  }
}

void BucketArray::make_room(KeyOf key_of) {
  if (!resizing()) start_resize(size_ + 1);
  continue_resize(buckets_moved_per_change, key_of);
}

void BucketArray::start_resize(std::size_t items) {
  const std::size_t count =
      std::bit_ceil(std::min((items + max_load - 1) / max_load, most_buckets));
  Bucket* fresh = allocate_buckets(count);
  const auto mask = static_cast<std::uint32_t>(count - 1);
  if (size_ == 0) {
    FreeBlock{}(std::exchange(buckets_, fresh));
    mask_ = mask;
  } else {
    target_ = fresh;
    target_mask_ = mask;
  }
}

void BucketArray::move_chain(KeyOf key_of) {
  constexpr std::size_t lookahead = 2;
  const Bucket& soon = buckets_[(moved_ + lookahead) & mask_];
  for (int i = 0; i < soon.count + soon.chained; ++i) prefetch_line(soon.slots[i]);

  Bucket& head = buckets_[moved_];
  const auto for_each_item = [&](auto&& visit) {
    for (const Bucket* bucket = &head; bucket != nullptr; bucket = bucket->next()) {
      for (unsigned i = 0; i < bucket->count; ++i) {
        void* item = bucket->slots[i];
        visit(target_[hash(key_of(item)) & target_mask_], item, bucket->tags[i]);
      }
    }
  };
  std::size_t placed = 0;
  try {
    for_each_item([&](Bucket& to, void* item, std::uint8_t tag) {
      place(to, item, tag);
      ++placed;
    });
  } catch (const std::bad_alloc&) {
    for_each_item([&](Bucket& to, void*, std::uint8_t) {
      if (placed == 0) return;
      drop_last(to);
      --placed;
    });
    throw;
  }
  release_overflow(head);
  head = Bucket{};
  ++moved_;
}

}  // namespace rdbkit
