#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "jobs/restore/destination.hpp"
#include "libcore/profile/server_memory.hpp"

namespace rdbkit::jobs {

/// Predicts whether each master can take its share of the keys without passing its `maxmemory`.
class MemoryBudget {
 public:
  explicit MemoryBudget(Destination& destination);

  /// Returns what a key takes once it has been written in this form, for add() or replace(), and
  /// allows for the buffers that it passes through.
  std::uint64_t weigh(const KeyHeader& header, const ValueShape& shape, KeyForm form);

  void add(const ServerMemory::Key& key);
  /// A key that replaces one of `old_bytes`.
  void replace(const ServerMemory::Key& key, std::uint64_t old_bytes);
  /// Every master gets it.
  void add_library(std::string_view code);

  /// Throws Error with kind `unsupported` for the first master that lacks the room, unless it can
  /// evict and the user allows that.
  void check() const;

 private:
  struct Share {
    /// Starts with stand-ins for the master's own keys, since they fill its tables.
    ServerMemory memory;
    std::uint64_t growth_at_start = 0;
    /// Of the new keys, without the tables that index them.
    std::uint64_t key_bytes = 0;
    std::uint64_t library_bytes = 0;
    std::uint64_t replacing_bytes = 0;
    std::uint64_t replaced_bytes = 0;
    /// A replaced key gives its memory back only when its turn comes.
    std::uint64_t highest_net_bytes = 0;
    /// The most that one key needs for a moment beside its own memory.
    std::uint64_t passing_bytes = 0;
    /// The most that one request takes in the server's buffers.
    std::uint64_t buffer_bytes = 0;

    std::uint64_t added_bytes() const;
    std::uint64_t net_bytes() const;
    std::uint64_t needed() const;
  };

  void add_own_keys(std::size_t master, std::uint32_t db, MasterState::KeyCounts counts,
                    ServerMemory& memory);
  Share* share_of(std::string_view key);

  Destination* destination_;
  std::vector<Share> shares_;
};

}  // namespace rdbkit::jobs
