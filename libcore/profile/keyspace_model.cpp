#include "libcore/profile/keyspace_model.hpp"

#include <algorithm>
#include <optional>

#include "libcore/profile/table_model.hpp"

namespace rdbkit {
namespace {

std::uint64_t both_tables_bytes(const Heap& heap, KeyCounts counts, KeyCounts expected) {
  return TableModel::settled_bytes(heap, counts.keys, expected.keys) +
         TableModel::settled_bytes(heap, counts.with_deadline, expected.with_deadline);
}

/// `expected` is empty if the slot's tables appear with its first key and its first deadline.
std::uint64_t slot_tables_bytes(const Heap& heap, KeyCounts counts,
                                std::optional<KeyCounts> expected) {
  const MemoryLayout& layout = heap.layout();
  const KeyCounts sized_for = expected.value_or(KeyCounts{});
  // Redis creates a table even when it expects nothing in it.
  const bool has_both = expected && layout.slot_sizes == SlotSizes::in_opcodes;
  std::uint64_t bytes = both_tables_bytes(heap, counts, sized_for);
  if (has_both || counts.keys + sized_for.keys != 0) bytes += heap.round(layout.slot_keys_header);
  if (has_both || counts.with_deadline + sized_for.with_deadline != 0) {
    bytes += heap.round(layout.slot_deadlines_header);
  }
  return bytes;
}

}  // namespace

std::uint64_t KeyCensus::table_bytes(const Heap& heap, SlotSizes announced) const {
  const bool has_slot_tables = heap.indexes_slots_by(SlotIndex::table_per_slot);
  std::uint64_t bytes = 0;
  std::map<std::uint32_t, KeyCounts> databases;
  const auto count = [&](std::uint32_t db, KeyCounts slot) {
    if (has_slot_tables) {
      bytes += keyspace_table_bytes(heap, slot, announced);
      return;
    }
    KeyCounts& database = databases[db];
    database.keys += slot.keys;
    database.with_deadline += slot.with_deadline;
  };
  for (const KeyCounts& slot : first_database_) count(0, slot);
  for (const auto& [place, slot] : other_databases_) count(place.first, slot);
  for (const auto& [db, counts] : databases) bytes += keyspace_table_bytes(heap, counts, announced);
  return bytes;
}

std::uint64_t KeyCensus::likely_owned_slots() const {
  constexpr std::uint64_t longest_gap = 32;
  std::uint64_t owned = 0;
  std::uint64_t gap = 0;
  for (const KeyCounts& slot : first_database_) {
    if (slot.keys == 0) {
      ++gap;
      continue;
    }
    owned += 1 + (gap <= longest_gap ? gap : 0);
    gap = 0;
  }
  return owned;
}

std::uint64_t KeyCensus::spare_table_bytes(const Heap& heap, std::uint64_t owned_slots) const {
  if (!heap.is_cluster_node() || !heap.layout().presizes_owned_slots || owned_slots == 0) return 0;
  KeyCounts all;
  for (const KeyCounts& slot : first_database_) {
    all.keys += slot.keys;
    all.with_deadline += slot.with_deadline;
  }
  const KeyCounts mean{all.keys / owned_slots, all.with_deadline / owned_slots};
  std::uint64_t empty_slots = owned_slots;
  std::uint64_t presized = 0;
  std::uint64_t grown = 0;
  for (const KeyCounts& slot : first_database_) {
    if (slot.keys == 0) continue;
    --empty_slots;
    presized += slot_tables_bytes(heap, slot, mean);
    grown += slot_tables_bytes(heap, slot, std::nullopt);
  }
  presized += slot_tables_bytes(heap, {}, mean) * empty_slots;
  return presized - std::min(presized, grown);
}

std::uint64_t keyspace_table_bytes(const Heap& heap, KeyCounts counts, SlotSizes announced) {
  if (counts.keys == 0) return 0;
  if (!heap.indexes_slots_by(SlotIndex::table_per_slot)) {
    return both_tables_bytes(heap, counts, counts);
  }
  const bool is_told = announced != SlotSizes::none && announced == heap.layout().slot_sizes;
  return slot_tables_bytes(heap, counts, is_told ? std::optional{counts} : std::nullopt);
}

}  // namespace rdbkit
