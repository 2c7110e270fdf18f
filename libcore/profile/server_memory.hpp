#pragma once

#include <cstdint>
#include <map>

#include "libcore/profile/footprint.hpp"
#include "libcore/profile/key_estimate.hpp"

namespace rdbkit {

/// The used_memory of a whole server: its keys, and the tables that index them.
class ServerMemory {
 public:
  explicit ServerMemory(const Profile& target);

  /// `allocated_bytes` is KeyEstimate::allocated_bytes; a key for which that is 0 is ignored.
  void add(std::uint32_t db, std::uint64_t allocated_bytes, bool has_deadline,
           std::uint64_t copies = 1);
  void add(const KeyHeader& key, const KeyEstimate& estimate) {
    add(key.db, estimate.allocated_bytes, key.deadline.has_value());
  }
  /// Undoes an add(). As on a server, a table keeps its size until it is mostly empty.
  void remove(std::uint32_t db, std::uint64_t allocated_bytes, bool has_deadline);
  /// Sizes every table for the keys that are left, as a fresh load of them would.
  void shrink_tables();

  /// By how much loading the keys raises used_memory, once rehashing has ended.
  std::uint64_t growth() const;
  /// growth() and an empty server: the figure that `maxmemory` is compared with.
  std::uint64_t used_memory() const;

 private:
  struct Table {
    std::uint64_t entries = 0;
    /// The number of entries for which it was last sized.
    std::uint64_t sized_for = 0;

    void add(std::uint64_t count);
    void remove_one();
  };
  struct Database {
    Table keys;
    Table deadlines;
  };

  std::uint64_t table_bytes(const Table& table) const;

  Heap heap_;
  std::uint64_t key_bytes_ = 0;
  std::map<std::uint32_t, Database> databases_;
};

}  // namespace rdbkit
