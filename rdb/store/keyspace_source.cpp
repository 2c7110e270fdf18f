#include "rdb/store/keyspace_source.hpp"

#include <array>
#include <utility>

#include "libcore/base/prefetch.hpp"
#include "libcore/keyspace/entry_flow.hpp"
#include "libcore/keyspace/keyspace.hpp"

namespace rdbkit::rdb {
namespace {

/// Visits every entry. A table's order is random in memory, so each entry first passes through a
/// queue, while the rest of it, its Value and that Value's bytes are fetched one after another.
template <class Visit>
void for_each_prefetched(const Database& database, Visit visit) {
  constexpr std::size_t stage = 8;
  std::array<const Entry*, 3 * stage> queue{};
  std::size_t next = 0;
  const auto value_queued = [&](std::size_t steps_ago) -> const Value* {
    const Entry* entry = queue[(next + queue.size() - steps_ago) % queue.size()];
    return entry != nullptr ? entry->value() : nullptr;
  };
  const auto push = [&](const Entry* entry) {
    if (const Value* value = value_queued(stage)) prefetch_lines(value, cache_line_size / 2);
    if (const Value* value = value_queued(2 * stage)) value->prefetch();
    if (const Entry* oldest = std::exchange(queue[next], entry)) visit(*oldest);
    next = (next + 1) % queue.size();
  };
  database.keys().for_each([&](const Entry& entry) {
    entry.prefetch();
    push(&entry);
  });
  for (std::size_t i = 0; i < queue.size(); ++i) push(nullptr);
}

}  // namespace

KeyspaceSource::KeyspaceSource(const Keyspace& keyspace) : keyspace_(keyspace) {
  info_.kind = SourceKind::engine;
  info_.saved_at = keyspace.clock().now();
}

void KeyspaceSource::drain_into(KeySink& sink) {
  const Dataset& dataset = keyspace_.dataset();
  const EvictionPolicy policy = keyspace_.settings().maxmemory_policy;
  const AccessClock access{keyspace_.settings(), keyspace_.clock().now()};

  send_module_data(false, sink);
  for (const auto& [name, code] : dataset.functions.by_name) sink.function_library(code);
  for (const auto& numbered : dataset.databases) {
    const Database& database = numbered.second;
    if (database.size() == 0) continue;
    sink.size_hint(database.id(), database.size(), database.keys_with_deadline().size());
    for_each_prefetched(database, [&](const Entry& entry) {
      EntryReader value{database, entry};
      if (is_lru(policy)) value.header().idle_seconds = access.idle_seconds(entry.access());
      if (is_lfu(policy)) value.header().lfu_counter = access.frequency(entry.access());
      sink.key(value.header(), value);
    });
  }
  send_module_data(true, sink);
}

void KeyspaceSource::send_module_data(bool after_keys, KeySink& sink) const {
  for (const Dataset::ModuleData& data : keyspace_.dataset().module_data) {
    if (data.after_keys == after_keys) sink.module_aux({data.module, after_keys, data.items});
  }
}

}  // namespace rdbkit::rdb
