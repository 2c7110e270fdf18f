#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "libcore/profile/server_memory.hpp"
#include "tools/restore/restore_context.hpp"

namespace rdbkit::tools {

/// Predicts whether each master can take its share of the keys without passing its `maxmemory`.
class MemoryBudget {
 public:
  explicit MemoryBudget(const RestoreContext& context);

  void add(std::size_t master, std::uint32_t db, std::uint64_t bytes, bool has_deadline);
  /// A key that replaces one of `old_bytes`.
  void replace(std::size_t master, std::uint64_t bytes, std::uint64_t old_bytes);

  /// Throws Error with kind `unsupported` for the first master that lacks the room.
  void check() const;

 private:
  struct Share {
    /// Starts with stand-ins for the master's own keys, since they fill its tables.
    ServerMemory memory;
    std::uint64_t growth_at_start = 0;
    std::uint64_t replacing_bytes = 0;
    std::uint64_t replaced_bytes = 0;
    /// A replaced key gives its memory back only when its turn comes.
    std::uint64_t highest_net_bytes = 0;
    /// The most that one key needs for a moment beside its own memory.
    std::uint64_t passing_bytes = 0;

    std::uint64_t added_bytes() const;
    std::uint64_t net_bytes() const;
    std::uint64_t needed() const;
  };

  const RestoreContext* context_;
  std::vector<Share> shares_;
};

}  // namespace rdbkit::tools
