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

  /// Returns the memory that a key takes once it is written in this form, to pass to add() or
  /// replace(). It also sets room aside for the server's buffers that the key passes through.
  std::uint64_t weigh(const KeyHeader& header, const ValueShape& shape, KeyForm form);

  void add(const ServerMemory::Key& key);
  /// Adds a key that replaces an existing one of `old_bytes`.
  void replace(const ServerMemory::Key& key, std::uint64_t old_bytes);
  /// Adds a function library to every master's share.
  void add_library(std::string_view code);

  /// Throws Error with kind `unsupported` for the first master that lacks the room, unless it can
  /// evict and the user allows that.
  void check() const;

 private:
  struct Share {
    /// It starts with placeholders for the master's own keys, since they decide when its tables
    /// grow.
    ServerMemory memory;
    std::uint64_t growth_at_start = 0;
    /// The size of the new keys, without the tables that index them.
    std::uint64_t key_bytes = 0;
    std::uint64_t library_bytes = 0;
    std::uint64_t replacing_bytes = 0;
    std::uint64_t replaced_bytes = 0;
    /// The peak of net_bytes() so far. It can exceed the final figure, since an old key's memory is
    /// freed only when that key is replaced.
    std::uint64_t highest_net_bytes = 0;
    /// The most extra memory that any one key needs while it is being written.
    std::uint64_t passing_bytes = 0;
    /// The most that one request takes in the server's buffers.
    std::uint64_t buffer_bytes = 0;

    std::uint64_t added_bytes() const;
    std::uint64_t net_bytes() const;
    std::uint64_t needed() const;
  };

  void add_own_keys(std::size_t master, std::uint32_t db, net::KeyCounts counts,
                    ServerMemory& memory);
  Share* share_of(std::string_view key);

  Destination* destination_;
  std::vector<Share> shares_;
};

}  // namespace rdbkit::jobs
