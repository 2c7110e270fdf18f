#include "libcore/keyspace/lazy_free.hpp"

#include <utility>

namespace rdbkit {

void LazyFree::free_value(EntryPtr entry) {
  std::unique_ptr<Value> value{entry->value()};
  Entry::release_shell(entry.release());
  const std::uint64_t bytes = value->allocated_bytes();
  queue(std::move(value), 1, bytes);
}

void LazyFree::free_content(Database& database) {
  auto old = std::make_shared<Database>(database.id(), database.keys().seed());
  old->swap_content(database);
  const std::uint64_t keys = old->size();
  const std::uint64_t bytes = old->allocated_bytes();
  queue(std::move(old), keys, bytes);
}

void LazyFree::queue(std::shared_ptr<void> garbage, std::uint64_t objects, std::uint64_t bytes) {
  const auto count_as_freed = [this, objects, bytes] {
    freed_objects_ += objects;
    pending_bytes_ -= bytes;
    pending_objects_ -= objects;
  };
  pending_objects_ += objects;
  pending_bytes_ += bytes;
  try {
    worker_.submit([count_as_freed, owned = std::move(garbage)]() mutable {
      owned.reset();
      count_as_freed();
    });
  } catch (const std::exception&) {
    // Without a thread, or memory for the job, it has just been freed here instead.
    count_as_freed();
  }
}

}  // namespace rdbkit
