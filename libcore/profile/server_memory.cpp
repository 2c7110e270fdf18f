#include "libcore/profile/server_memory.hpp"

#include "libcore/base/cluster_slot.hpp"

namespace rdbkit {

ServerMemory::ServerMemory(const Profile& target, SlotSizes announced)
    : heap_(target), announced_(announced) {}

void ServerMemory::add(const Key& key) {
  if (key.allocated_bytes == 0) return;
  const std::uint16_t slot = slot_of(key.name);
  add_unnamed({.db = key.db,
               .slot = slot,
               .allocated_bytes_each = key.allocated_bytes,
               .have_deadlines = key.has_deadline});
  ++named_keys_;
  if (heap_.indexes_slots_by(SlotIndex::radix_tree)) slot_tree_.add(slot, key.name);
}

void ServerMemory::add_unnamed(const UnnamedKeys& keys) {
  if (keys.allocated_bytes_each == 0) return;
  key_bytes_ += keys.allocated_bytes_each * keys.count;
  KeyCounts& counts = counts_at(keys.db, keys.slot);
  recount(counts, {counts.keys + keys.count,
                   counts.with_deadline + (keys.have_deadlines ? keys.count : 0)});
}

void ServerMemory::remove(const Key& key) {
  if (key.allocated_bytes == 0) return;
  key_bytes_ -= key.allocated_bytes;
  --named_keys_;
  KeyCounts& counts = counts_at(key.db, slot_of(key.name));
  recount(counts, {counts.keys - 1, counts.with_deadline - (key.has_deadline ? 1 : 0)});
}

std::uint64_t ServerMemory::growth() const {
  if (!table_bytes_) table_bytes_ = census_.table_bytes(heap_, announced_);
  return key_bytes_ + *table_bytes_ + slot_tree_bytes();
}

std::uint16_t ServerMemory::slot_of(std::string_view name) const {
  return heap_.is_cluster_node() ? cluster_slot(name) : 0;
}

KeyCounts& ServerMemory::counts_at(std::uint32_t db, std::uint16_t slot) {
  return census_.at(db, heap_.indexes_slots_by(SlotIndex::table_per_slot) ? slot : 0);
}

void ServerMemory::recount(KeyCounts& counts, KeyCounts changed) {
  if (table_bytes_) {
    *table_bytes_ += keyspace_table_bytes(heap_, changed, announced_);
    *table_bytes_ -= keyspace_table_bytes(heap_, counts, announced_);
  }
  counts = changed;
}

std::uint64_t ServerMemory::slot_tree_bytes() const {
  if (!heap_.indexes_slots_by(SlotIndex::radix_tree)) return 0;
  // Measuring the sample takes milliseconds, and its mean changes slowly.
  if (named_keys_ >= 2 * keys_when_tree_was_measured_) {
    tree_bytes_per_key_ = slot_tree_.bytes_per_key(heap_);
    keys_when_tree_was_measured_ = named_keys_;
  }
  return static_cast<std::uint64_t>(tree_bytes_per_key_ * static_cast<double>(named_keys_));
}

}  // namespace rdbkit
