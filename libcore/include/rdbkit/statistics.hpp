#pragma once

#include <cstdint>
#include <optional>

namespace rdbkit {

/// An engine's counters, named as in a server's INFO. Later versions may add members.
struct Statistics {
  /// Stored in all databases, expired ones included.
  std::uint64_t keys = 0;
  std::uint64_t keys_with_deadline = 0;
  /// The keys, values and tables, with what still waits to be freed in the background.
  /// This is the figure that `maxmemory` limits.
  std::uint64_t used_memory = 0;

  std::uint64_t keyspace_hits = 0;
  std::uint64_t keyspace_misses = 0;
  /// The dirty counter.
  std::uint64_t changes_since_last_save = 0;

  std::uint64_t expired_keys = 0;
  std::uint64_t expired_fields = 0;
  /// Keys that the active cycle has looked at, expired or not.
  std::uint64_t expiry_examined_keys = 0;
  std::uint64_t expired_time_cap_reached_count = 0;
  /// The active cycle's running estimate of how many deadlines in a hundred have passed.
  double expired_stale_percent = 0;

  std::uint64_t evicted_keys = 0;

  std::uint64_t lazyfree_pending_objects = 0;
  std::uint64_t lazyfreed_objects = 0;
};

/// An engine's memory beside that of its whole process.
struct MemoryReport {
  /// As in Statistics.
  std::uint64_t used_memory = 0;
  /// Of the process; 0 if the system does not tell.
  std::uint64_t resident = 0;
  /// What the process holds from its allocator. Present if and only if that is jemalloc.
  std::optional<std::uint64_t> jemalloc_allocated;

  /// Resident memory for each byte in use. It means something only when the engine holds most of
  /// the process's memory, and is 0 for an engine that holds nothing.
  double fragmentation_ratio() const {
    return used_memory == 0 ? 0 : static_cast<double>(resident) / static_cast<double>(used_memory);
  }
};

}  // namespace rdbkit
