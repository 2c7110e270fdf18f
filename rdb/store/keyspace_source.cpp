#include "rdb/store/keyspace_source.hpp"

#include "libcore/keyspace/entry_flow.hpp"
#include "libcore/keyspace/keyspace.hpp"

namespace rdbkit::rdb {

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
    database.keys().for_each([&](const Entry& entry) {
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
