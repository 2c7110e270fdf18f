#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/profile/footprint.hpp"
#include "libcore/profile/key_estimate.hpp"
#include "libcore/profile/keyspace_model.hpp"
#include "libcore/profile/slot_tree_sample.hpp"

namespace rdbkit {

/// The used_memory of a whole server: its keys, and the tables that index them, as a fresh load of
/// those keys would size them. For one thread only.
class ServerMemory {
 public:
  struct Key {
    std::uint32_t db = 0;
    std::string_view name;
    /// KeyEstimate::allocated_bytes. A key for which that is 0 is ignored.
    std::uint64_t allocated_bytes = 0;
    bool has_deadline = false;
  };

  /// Keys of one size whose names are not known.
  struct UnnamedKeys {
    std::uint32_t db = 0;
    /// A cluster node is taken to have them all in this slot.
    std::uint16_t slot = 0;
    std::uint64_t count = 1;
    std::uint64_t allocated_bytes_each = 0;
    bool have_deadlines = false;
  };

  /// `announced` says whether, and how, the dump gives the number of keys in each slot.
  explicit ServerMemory(const Profile& target, SlotSizes announced = SlotSizes::none);

  void add(const Key& key);
  void add_unnamed(const UnnamedKeys& keys);
  /// Undoes an add().
  void remove(const Key& key);

  /// By how much loading the keys raises used_memory, once rehashing has ended. Only the first
  /// call looks at every table.
  std::uint64_t growth() const;
  /// growth() and an empty server: the figure that `maxmemory` is compared with.
  std::uint64_t used_memory() const { return heap_.empty_server() + growth(); }

  std::uint64_t likely_owned_slots() const { return census_.likely_owned_slots(); }
  /// KeyCensus::spare_table_bytes(), which used_memory() leaves out. It looks at every table.
  std::uint64_t spare_table_bytes(std::uint64_t owned_slots) const {
    return census_.spare_table_bytes(heap_, owned_slots);
  }

 private:
  std::uint16_t slot_of(std::string_view name) const;
  KeyCounts& counts_at(std::uint32_t db, std::uint16_t slot);
  void recount(KeyCounts& counts, KeyCounts changed);
  std::uint64_t slot_tree_bytes() const;

  Heap heap_;
  SlotSizes announced_;
  std::uint64_t key_bytes_ = 0;
  KeyCensus census_;
  /// Kept up to date from the first time that it is asked for.
  mutable std::optional<std::uint64_t> table_bytes_;

  /// These serve only SlotIndex::radix_tree.
  SlotTreeSample slot_tree_;
  std::uint64_t named_keys_ = 0;
  mutable std::uint64_t keys_when_tree_was_measured_ = 0;
  mutable double tree_bytes_per_key_ = 0;
};

}  // namespace rdbkit
