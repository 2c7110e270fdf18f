#pragma once

#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "libcore/profile/footprint.hpp"

namespace rdbkit {

struct KeyCounts {
  std::uint64_t keys = 0;
  std::uint64_t with_deadline = 0;
};

/// The number of keys in each slot of each database. A caller that has no use for slots gives 0.
class KeyCensus {
 public:
  KeyCounts& at(std::uint32_t db, std::uint16_t slot) {
    if (db != 0) return other_databases_[{db, slot}];
    if (slot >= first_database_.size()) [[unlikely]] {
      first_database_.resize(slot + std::size_t{1});
    }
    return first_database_[slot];
  }

  /// What the tables of keys and deadlines take on a server, once they have finished rehashing.
  std::uint64_t table_bytes(const Heap& heap, SlotSizes announced) const;

  /// The slots of database 0 that have keys, and the short gaps between them.
  std::uint64_t likely_owned_slots() const;
  /// What a node that already owns `owned_slots` allocates beyond table_bytes(), when it loads a
  /// dump that announces no sizes. Those slots include all that have keys.
  std::uint64_t spare_table_bytes(const Heap& heap, std::uint64_t owned_slots) const;

 private:
  std::vector<KeyCounts> first_database_;
  std::map<std::pair<std::uint32_t, std::uint16_t>, KeyCounts> other_databases_;
};

/// What the two tables of one database take or, on a node with tables for each slot, of one slot.
/// `announced` is how the dump tells the size of each slot.
std::uint64_t keyspace_table_bytes(const Heap& heap, KeyCounts counts, SlotSizes announced);

}  // namespace rdbkit
