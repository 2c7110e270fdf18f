#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

#include "libcore/keyspace/background_worker.hpp"
#include "libcore/keyspace/database.hpp"

namespace rdbkit {

/// Hands what has been detached from the keyspace to a worker, and counts it until it is gone.
/// The worker must finish its jobs before this is destroyed.
class LazyFree {
 public:
  explicit LazyFree(BackgroundWorker& worker) : worker_(worker) {}

  /// The entry itself goes at once, and only its Value later. It must have one.
  void free_value(EntryPtr entry);
  /// Leaves `database` empty.
  void free_content(Database& database);

  std::uint64_t pending_objects() const { return pending_objects_; }
  std::uint64_t pending_bytes() const { return pending_bytes_; }
  std::uint64_t freed_objects() const { return freed_objects_; }

 private:
  void queue(std::shared_ptr<void> garbage, std::uint64_t objects, std::uint64_t bytes);

  BackgroundWorker& worker_;
  std::atomic<std::uint64_t> pending_objects_{0};
  std::atomic<std::uint64_t> pending_bytes_{0};
  std::atomic<std::uint64_t> freed_objects_{0};
};

}  // namespace rdbkit
