#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "libcore/flow/expiry_rule.hpp"
#include "libcore/keyspace/access.hpp"
#include "libcore/keyspace/active_expiry.hpp"
#include "libcore/keyspace/dataset.hpp"
#include "libcore/keyspace/eviction.hpp"
#include "libcore/keyspace/lazy_free.hpp"
#include "libcore/keyspace/origin.hpp"
#include "libcore/keyspace/propagation.hpp"
#include "libcore/keyspace/watch.hpp"
#include "rdbkit/statistics.hpp"

namespace rdbkit {

class Engine;
class FileSystem;
class PayloadCodec;

/// Why a key or its old value goes. It decides the statistics, the propagation and the freeing.
enum class Removal : std::uint8_t {
  deleted,        ///< By DEL and its like.
  unlinked,       ///< By UNLINK.
  overwritten,    ///< As a side effect of a command.
  past_deadline,  ///< By a command that gave it a deadline which is already due.
  expired,
  evicted,
};

/// How many of a hash's expired fields go at once. Only a command that looks at the fields needs
/// them all gone; for the rest, that would make a huge hash a long pause.
enum class FieldExpiry : std::size_t { some = 256, all = SIZE_MAX };

/// What becomes of a key or a field to which a client gives a deadline in the past.
enum class PastDeadlines : std::uint8_t {
  deleted,  ///< At once, as on a server.
  kept,     ///< It stays until a command finds it expired, so the commands act as on a server.
  ignored,  ///< It stays, and commands see it. Nothing expires.
};

struct KeyspaceOptions {
  Role role = Role::master;
  const Clock* clock = &system_clock();
  std::uint64_t seed = 0;
  /// Takes any database index, as the offline tools do, whatever `databases` says.
  bool any_database = false;
  /// Without one, DUMP and RESTORE fail.
  const PayloadCodec* payload_codec = nullptr;
  /// Null means the machine's.
  FileSystem* file_system = nullptr;
  PastDeadlines past_deadlines = PastDeadlines::deleted;
};

/// An engine without its commands: the databases, and the rules by which keys come and go.
class Keyspace {
 public:
  Keyspace(Profile profile, const KeyspaceOptions& options);
  Keyspace(const Keyspace&) = delete;
  Keyspace& operator=(const Keyspace&) = delete;
  ~Keyspace();

  // Surroundings

  const Profile& profile() const { return profile_; }
  const Settings& settings() const { return profile_.settings; }
  void set_settings(Settings settings);
  const ValueEnvironment& environment() const { return environment_; }
  Role role() const { return options_.role; }
  void set_role(Role role) { options_.role = role; }
  const Clock& clock() const { return *options_.clock; }
  FileSystem& file_system() const;
  const PayloadCodec* payload_codec() const { return options_.payload_codec; }
  void set_payload_codec(const PayloadCodec& codec) { options_.payload_codec = &codec; }

  // Parts

  Dataset& dataset() { return dataset_; }
  const Dataset& dataset() const { return dataset_; }
  Database& database(std::uint32_t id) { return dataset_.database(id); }
  bool is_database_index(std::int64_t index) const;
  Evictor& evictor() { return evictor_; }
  Propagation& propagation() { return propagation_; }
  Watches& watches() { return watches_; }
  BackgroundWorkers& workers() { return workers_; }
  const LazyFree& lazy_free() const { return lazy_free_; }

  /// The counters only; statistics() adds what is measured.
  Statistics& counters() { return counters_; }
  Statistics statistics() const;
  std::uint64_t used_memory() const;

  // Time

  /// Reads the clock, which then stands still until the next call, and says who is asking.
  void begin(Origin origin) {
    now_ = clock().now();
    origin_ = origin;
  }
  UnixMs now() const { return now_; }
  Origin origin() const { return origin_; }
  AccessClock access_clock() const { return {settings(), now_}; }
  PastDeadlines past_deadlines() const { return options_.past_deadlines; }
  /// Whether the current command must take the key to be absent.
  bool is_hidden(const Entry& entry) const {
    return origin_ == Origin::client && has_expired(entry.deadline(), now_) &&
           past_deadlines() != PastDeadlines::ignored;
  }

  /// What Engine's methods of these names do.
  void tick();
  void between_events();

  // Lookups

  /// Safe on any thread.
  HashedKey hashed(std::string_view name) const;
  /// Null for an expired key, which a master removes, as it does expired fields.
  Entry* find(Database& database, const HashedKey& key, FieldExpiry fields = FieldExpiry::some) {
    Entry* entry = database.find(key);
    if (entry == nullptr || origin_ != Origin::client) return entry;
    return expire_if_due(database, *entry, key.hash, fields);
  }
  /// find(), counted as a hit or a miss.
  Entry* find_to_read(Database& database, const HashedKey& key,
                      FieldExpiry fields = FieldExpiry::some);
  /// Refreshes the idle time or the frequency.
  void touch(Entry& entry) {
    entry.set_access(access_clock().after_access(entry.access(), random_));
  }

  // Changes. Only removals tell the watchers by themselves.

  /// Adds `fresh`, or puts it in the place of `old`, which is what find() gave for its key.
  Entry& put(Database& database, Entry* old, EntryPtr fresh, std::uint64_t hash);
  /// The same for a string, in place where it fits.
  Entry& put_text(Database& database, Entry* old, const HashedKey& key, std::string_view text,
                  std::optional<UnixMs> deadline);
  /// Every key that leaves alone leaves through here, unless a command has emptied its value.
  void remove(Database& database, Entry& entry, std::uint64_t hash, Removal reason);
  /// "DEL" or "UNLINK", as the reason's lazy-free switch says.
  std::string_view removal_command(Removal reason) const;
  /// False if the key went with its last field.
  bool expire_fields(Database& database, Entry& entry, std::uint64_t hash, FieldExpiry limit);

  /// Lets a command change an entry's Value, which must exist, until close_values().
  /// `key.name` must last until then.
  Value& open_value(Database& database, const Entry& entry, const HashedKey& key);
  /// Accounts for the changes, and removes the keys that they left void.
  void close_values() {
    while (!open_values_.empty()) close_last_value();
  }

  /// Returns the number of keys that it held.
  std::uint64_t flush(Database& database, bool lazily);
  void swap_databases(Database& first, Database& second);
  /// `fresh` must have been made with the seed of dataset().
  void replace_dataset(Dataset fresh);

 private:
  struct OpenValue {
    Database* database;
    HashedKey key;
    Value* value;
    std::size_t bytes_before;
    bool had_field_deadlines;
  };

  Entry* expire_if_due(Database& database, Entry& entry, std::uint64_t hash, FieldExpiry fields);
  bool frees_lazily(Removal reason) const;
  void dispose(EntryPtr entry, Removal reason);
  void discard_content(Database& database, bool lazily);
  void close_last_value();
  void close_before_detaching(const Entry& entry);
  void resize_tables();

  Profile profile_;
  KeyspaceOptions options_;
  Random random_;
  ValueEnvironment environment_{profile_, random_};
  Dataset dataset_;
  Statistics counters_;
  UnixMs now_;
  Origin origin_ = Origin::client;
  std::vector<OpenValue> open_values_;
  Propagation propagation_;
  Watches watches_;
  ActiveExpiry active_expiry_{*this};
  Evictor evictor_{*this};
  BackgroundWorkers workers_;
  LazyFree lazy_free_{workers_.free};
};

/// How rdb/ and aof/ reach inside the public class.
Keyspace& keyspace_of(Engine& engine);
const Keyspace& keyspace_of(const Engine& engine);

}  // namespace rdbkit
