#include "libcore/keyspace/keyspace.hpp"

#include <algorithm>
#include <chrono>
#include <string>
#include <utility>

#include "libcore/base/hash.hpp"
#include "libcore/base/limits.hpp"
#include "rdbkit/file_system.hpp"

namespace rdbkit {

Keyspace::Keyspace(Profile profile, const KeyspaceOptions& options)
    : profile_(std::move(profile)),
      options_(options),
      random_(options.seed),
      dataset_(random_.next()),
      now_(clock().now()) {
  database(0);
}

Keyspace::~Keyspace() { workers_.free.wait_until_idle(); }

void Keyspace::set_settings(Settings settings) {
  if (settings.maxmemory_policy != profile_.settings.maxmemory_policy) evictor_.forget_candidates();
  profile_.settings = std::move(settings);
}

FileSystem& Keyspace::file_system() const {
  return options_.file_system != nullptr ? *options_.file_system : system_file_system();
}

bool Keyspace::is_database_index(std::int64_t index) const {
  const std::uint64_t count = options_.any_database ? limits::databases : settings().databases;
  return index >= 0 && static_cast<std::uint64_t>(index) < count;
}

Statistics Keyspace::statistics() const {
  Statistics all = counters_;
  for (const auto& [id, held] : dataset_.databases) {
    all.keys += held.size();
    all.keys_with_deadline += held.keys_with_deadline().size();
  }
  // In this order, no pending object means that the two figures after it are final.
  all.lazyfree_pending_objects = lazy_free_.pending_objects();
  all.lazyfreed_objects = lazy_free_.freed_objects();
  all.used_memory = used_memory();
  return all;
}

std::uint64_t Keyspace::used_memory() const {
  std::uint64_t bytes = lazy_free_.pending_bytes();
  for (const auto& [id, held] : dataset_.databases) bytes += held.allocated_bytes();
  return bytes;
}

void Keyspace::tick() {
  begin(Origin::client);
  if (role() == Role::master) active_expiry_.run_slow_cycle();
  evictor_.resume();
  resize_tables();
  propagation_.send_separately();
  if (propagation_.active()) propagation_.sink()->tick();
}

void Keyspace::between_events() {
  begin(Origin::client);
  if (role() == Role::master) active_expiry_.run_fast_cycle();
  evictor_.resume();
  propagation_.send_separately();
}

void Keyspace::resize_tables() {
  constexpr std::size_t buckets_per_step = 100;
  const auto end = clock().elapsed() + std::chrono::milliseconds{1};
  for (auto& [id, held] : dataset_.databases) {
    while (held.continue_resize(buckets_per_step)) {
      if (clock().elapsed() > end) return;
    }
  }
}

HashedKey Keyspace::hashed(std::string_view name) const {
  return {name, hash_bytes(name, dataset_.seed)};
}

Entry* Keyspace::find_to_read(Database& database, const HashedKey& key, FieldExpiry fields) {
  Entry* entry = find(database, key, fields);
  ++(entry != nullptr ? counters_.keyspace_hits : counters_.keyspace_misses);
  return entry;
}

Entry* Keyspace::expire_if_due(Database& database, Entry& entry, std::uint64_t hash,
                               FieldExpiry fields) {
  if (is_hidden(entry)) {
    if (role() == Role::master) remove(database, entry, hash, Removal::expired);
    return nullptr;
  }
  const bool has_fields_due = role() == Role::master && entry.has_field_deadlines() &&
                              has_expired(entry.value()->earliest_field_deadline(), now_) &&
                              past_deadlines() != PastDeadlines::ignored;
  return !has_fields_due || expire_fields(database, entry, hash, fields) ? &entry : nullptr;
}

bool Keyspace::expire_fields(Database& database, Entry& entry, std::uint64_t hash,
                             FieldExpiry limit) {
  Value& fields = *entry.value();
  const std::size_t bytes_before = fields.allocated_bytes();
  fields.expire_fields(now_, static_cast<std::size_t>(limit), [&](std::string_view field) {
    ++counters_.expired_fields;
    watches_.key_changed(database, entry.key());
    propagation_.add(database.id(), {"HDEL", entry.key(), field});
  });
  database.value_resized(bytes_before, fields.allocated_bytes());
  if (fields.is_void()) {
    remove(database, entry, hash, Removal::overwritten);
    return false;
  }
  database.update_field_deadlines(entry, hash);
  return true;
}

Entry& Keyspace::put(Database& database, Entry* old, EntryPtr fresh, std::uint64_t hash) {
  Entry& entry = *fresh;
  const AccessClock access = access_clock();
  entry.set_access(old != nullptr ? access.after_access(old->access(), random_)
                                  : access.of_new_key());
  if (old == nullptr) return database.add(std::move(fresh), hash);
  close_before_detaching(*old);
  dispose(database.replace(*old, std::move(fresh), hash), Removal::overwritten);
  return entry;
}

Entry& Keyspace::put_text(Database& database, Entry* old, const HashedKey& key,
                          std::string_view text, std::optional<UnixMs> deadline) {
  if (old == nullptr || !old->try_assign(text, deadline)) {
    return put(database, old, Entry::of_text(key.name, text, deadline), key.hash);
  }
  touch(*old);
  return *old;
}

void Keyspace::remove(Database& database, Entry& entry, std::uint64_t hash, Removal reason) {
  if (reason == Removal::expired || reason == Removal::evicted) {
    propagation_.add(database.id(), {removal_command(reason), entry.key()});
    ++(reason == Removal::expired ? counters_.expired_keys : counters_.evicted_keys);
  }
  watches_.key_removed(database, entry.key());
  close_before_detaching(entry);
  dispose(database.extract(entry, hash), reason);
}

std::string_view Keyspace::removal_command(Removal reason) const {
  return frees_lazily(reason) ? "UNLINK" : "DEL";
}

bool Keyspace::frees_lazily(Removal reason) const {
  const LazyFreeSwitches& lazy = settings().lazy;
  switch (reason) {
    case Removal::deleted: return lazy.user_del;
    case Removal::unlinked: return true;
    case Removal::overwritten: return lazy.server_del;
    case Removal::past_deadline:
    case Removal::expired: return lazy.expire;
    case Removal::evicted: return lazy.eviction;
  }
  return false;
}

void Keyspace::dispose(EntryPtr entry, Removal reason) {
  if (entry->value() != nullptr && frees_lazily(reason) &&
      is_freed_lazily(entry->free_effort(), settings().lazyfree_threshold)) {
    lazy_free_.free_value(std::move(entry));
  }
}

Value& Keyspace::open_value(Database& database, const Entry& entry, const HashedKey& key) {
  Value* value = entry.value();
  if (std::ranges::find(open_values_, value, &OpenValue::value) == open_values_.end()) {
    open_values_.push_back(
        {&database, key, value, value->allocated_bytes(), entry.has_field_deadlines()});
  }
  return *value;
}

void Keyspace::close_last_value() {
  const OpenValue open = open_values_.back();
  open_values_.pop_back();
  Database& holder = *open.database;
  holder.value_resized(open.bytes_before, open.value->allocated_bytes());
  if (open.value->is_void()) {
    dispose(holder.extract(*holder.find(open.key), open.key.hash), Removal::overwritten);
  } else if (open.value->earliest_field_deadline().has_value() != open.had_field_deadlines) {
    holder.update_field_deadlines(*holder.find(open.key), open.key.hash);
  }
}

void Keyspace::close_before_detaching(const Entry& entry) {
  const auto open = std::ranges::find(open_values_, entry.value(), &OpenValue::value);
  if (open == open_values_.end()) return;
  open->database->value_resized(open->bytes_before, open->value->allocated_bytes());
  open_values_.erase(open);
}

std::uint64_t Keyspace::flush(Database& database, bool lazily) {
  const std::uint64_t keys = database.size();
  watches_.content_replaced(database, nullptr);
  discard_content(database, lazily);
  return keys;
}

void Keyspace::discard_content(Database& database, bool lazily) {
  if (lazily && database.size() > 0) {
    lazy_free_.free_content(database);
  } else {
    Database{database.id(), dataset_.seed}.swap_content(database);
  }
}

void Keyspace::swap_databases(Database& first, Database& second) {
  if (&first == &second) return;
  watches_.content_replaced(first, &second);
  watches_.content_replaced(second, &first);
  first.swap_content(second);
}

void Keyspace::replace_dataset(Dataset fresh) {
  // Making the missing databases is all that can fail, so it comes before any change.
  for (const auto& [id, loaded] : fresh.databases) database(id);
  for (const auto& [id, held] : dataset_.databases) fresh.database(id);

  const bool lazily = role() == Role::replica && settings().lazy.replica_flush;
  for (auto& [id, loaded] : fresh.databases) {
    Database& held = database(id);
    watches_.content_replaced(held, &loaded);
    held.swap_content(loaded);
    discard_content(loaded, lazily);
  }
  dataset_.functions = std::move(fresh.functions);
  dataset_.module_data = std::move(fresh.module_data);
  evictor_.forget_candidates();
  counters_.changes_since_last_save = 0;
}

}  // namespace rdbkit
