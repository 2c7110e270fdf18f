#include "rdb/store/keyspace_source.hpp"

#include <array>
#include <utility>

#include "libcore/base/prefetch.hpp"
#include "libcore/flow/foreign_data.hpp"
#include "libcore/flow/member_deadlines.hpp"
#include "libcore/keyspace/entry_flow.hpp"
#include "libcore/keyspace/keyspace.hpp"

namespace rdbkit::rdb {
namespace {

/// Visits every entry. A table's order is random in memory, so they are fetched by groups.
template <class Visit>
void for_each_prefetched(const Database& database, Visit visit) {
  std::array<const Entry*, prefetch_group_size> group;
  std::size_t count = 0;
  const auto visit_group = [&] {
    const auto entries = std::span{group}.first(std::exchange(count, 0));
    for (const Entry* entry : entries) entry->prefetch();
    prefetch_values(entries);
    for (const Entry* entry : entries) visit(*entry);
  };
  database.keys().for_each([&](const Entry& entry) {
    group[count++] = &entry;
    if (count == group.size()) visit_group();
  });
  visit_group();
}

void send_with_keydb_state(const Database& database, EntryReader& value, KeySink& sink) {
  const KeyHeader& header = value.header();
  const KeydbState* state = database.find_keydb_state(header.name);
  if (state == nullptr) {
    sink.key(header, value);
  } else if (state->is_cron_job) {
    sink.foreign_data(lost_cron_job(header));
  } else {
    send_with_member_deadlines(header, value, state->member_deadlines, sink);
  }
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

  send_module_data(Place::before_keys, sink);
  for (const auto& [name, code] : dataset.functions.by_name) sink.function_library(code);
  for (const auto& numbered : dataset.databases) {
    const Database& database = numbered.second;
    if (database.size() == 0) continue;
    sink.size_hint(database.id(), database.size(), database.keys_with_deadline().size());
    for_each_prefetched(database, [&](const Entry& entry) {
      EntryReader value{database, entry};
      if (is_lru(policy)) value.header().idle_seconds = access.idle_seconds(entry.access());
      if (is_lfu(policy)) value.header().lfu_counter = access.frequency(entry.access());
      if (database.has_keydb_state()) return send_with_keydb_state(database, value, sink);
      sink.key(value.header(), value);
    });
  }
  send_module_data(Place::after_keys, sink);
}

void KeyspaceSource::send_module_data(Place place, KeySink& sink) const {
  const bool after_keys = place == Place::after_keys;
  for (const Dataset::ModuleData& data : keyspace_.dataset().module_data) {
    if (data.after_keys == after_keys) sink.module_aux({data.module, after_keys, data.items});
  }
}

}  // namespace rdbkit::rdb
