#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "libcore/containers/hash_table.hpp"
#include "libcore/keyspace/entry.hpp"
#include "libcore/keyspace/keydb_state.hpp"

namespace rdbkit {

/// A key's name with its hash, which is the same in every table of a keyspace.
struct HashedKey {
  std::string_view name;
  std::uint64_t hash = 0;
};

/// The entries of one database and the two indexes over them. It knows nothing of time,
/// statistics or propagation, and refers to nothing outside itself, so any thread may destroy it.
class Database {
 public:
  using KeyTable = HashTable<Entry, DestroyEntry>;
  using Index = HashTable<Entry>;

  Database(std::uint32_t id, std::uint64_t seed) : id_(id), content_(seed) {}

  std::uint32_t id() const { return id_; }
  std::size_t size() const { return content_.keys.size(); }
  std::size_t allocated_bytes() const;

  const KeyTable& keys() const { return content_.keys; }
  const Index& keys_with_deadline() const { return content_.deadlines; }
  const Index& keys_with_field_deadlines() const { return content_.field_deadlines; }

  HashedKey hashed(std::string_view name) const { return {name, keys().hash(name)}; }
  /// Finds expired keys too.
  Entry* find(const HashedKey& key) const { return keys().find(key.name, key.hash); }

  /// The two stages of loading into the cache what find() and add() will need.
  void prefetch_buckets(std::uint64_t hash, bool with_deadline) const {
    keys().prefetch(hash);
    if (with_deadline) keys_with_deadline().prefetch(hash);
  }
  void prefetch_overflow(std::uint64_t hash, bool with_deadline) const {
    keys().prefetch_item(hash);
    if (with_deadline) keys_with_deadline().prefetch_item(hash);
  }

  /// The key must be absent. If this throws, the database is as it was.
  Entry& add(EntryPtr entry, std::uint64_t hash);
  /// Detaches an entry from all tables.
  EntryPtr extract(Entry& entry, std::uint64_t hash);
  /// Puts `fresh` in the place of the entry with the same key, which it returns.
  EntryPtr replace(Entry& old, EntryPtr fresh, std::uint64_t hash);
  /// May move the entry, but not its Value.
  Entry& set_deadline(Entry& entry, std::optional<UnixMs> deadline, std::uint64_t hash);
  /// Gives an entry another name, database or both. `to` must be absent from `target`.
  Entry& move(Entry& entry, std::uint64_t hash, Database& target, const HashedKey& to);

  /// These two follow a change inside a Value.
  void value_resized(std::size_t before, std::size_t after) { content_.bytes += after - before; }
  void update_field_deadlines(Entry& entry, std::uint64_t hash);

  /// What modules attached to a key, or nothing. It goes when the key is extracted.
  std::string_view metadata(std::string_view key) const;
  void set_metadata(std::string_view key, std::string_view metadata);
  void drop_metadata(std::string_view key);

  /// Null for a key that has none. It goes when the key is extracted or replaced.
  const KeydbState* find_keydb_state(std::string_view key) const;
  /// Makes an empty one if need be. The key must exist.
  KeydbState& keydb_state(std::string_view key);
  bool has_keydb_state() const { return !content_.keydb.empty(); }

  /// Exchanges everything but the ids.
  void swap_content(Database& other) noexcept { std::swap(content_, other.content_); }

  void reserve_keys(std::size_t count) { content_.keys.reserve(count); }
  void reserve_deadlines(std::size_t count) { content_.deadlines.reserve(count); }
  /// Moves up to `buckets` buckets in each table that needs resizing. True if more is left to do.
  bool continue_resize(std::size_t buckets);

  /// Where active expiry goes on in the two indexes.
  struct ExpiryCursors {
    std::uint64_t keys = 0;
    std::uint64_t fields = 0;
  };
  ExpiryCursors& expiry_cursors() { return content_.cursors; }

 private:
  struct Content {
    explicit Content(std::uint64_t seed) : keys(seed), deadlines(seed), field_deadlines(seed) {}

    KeyTable keys;
    Index deadlines;
    Index field_deadlines;
    std::map<std::string, std::string, std::less<>> metadata;
    std::map<std::string, KeydbState, std::less<>> keydb;
    /// Of the entries and their values.
    std::size_t bytes = 0;
    ExpiryCursors cursors;
  };

  void drop_keydb_state(std::string_view key);
  void link(Entry& entry, std::uint64_t hash);
  void relink(Entry& old, Entry& fresh, std::uint64_t hash);
  void unlink(Entry& entry, std::uint64_t hash);

  std::uint32_t id_;
  Content content_;
};

}  // namespace rdbkit
