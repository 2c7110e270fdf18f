#pragma once

#include <optional>
#include <string_view>

#include "libcore/commands/command_context.hpp"
#include "libcore/keyspace/keyspace.hpp"

namespace rdbkit {

/// A key that has been looked up once, for the commands that work on its Entry: those on strings,
/// deadlines and whole keys. The lookup does not refresh the key. Each change tells the watchers;
/// raising the dirty counter is left to the command.
class KeySlot {
 public:
  static KeySlot to_write(CommandContext& c, std::string_view name) {
    return to_write(c, c.database(), name);
  }
  static KeySlot to_write(CommandContext& c, Database& database, std::string_view name);
  /// Counts a hit or a miss.
  static KeySlot to_read(CommandContext& c, std::string_view name);

  bool exists() const { return entry_ != nullptr; }
  /// Only if it exists.
  const Entry& entry() const { return *entry_; }
  std::optional<UnixMs> deadline() const { return exists() ? entry_->deadline() : std::nullopt; }
  /// Empty if the key is absent. Fails unless it holds a string.
  std::optional<std::string_view> text() const;

  void touch() const {
    if (exists()) keyspace_.touch(*entry_);
  }
  /// A new value, unlike a changed one, does not inherit what modules attached to the key.
  void overwrite(std::string_view text, std::optional<UnixMs> deadline) {
    database_.drop_metadata(key_.name);
    set_text(text, deadline);
  }
  void set_text(std::string_view text, std::optional<UnixMs> deadline);
  /// The key must be absent.
  Entry& add(EntryPtr entry, std::string_view metadata);
  /// The key must exist.
  void set_deadline(std::optional<UnixMs> deadline);
  /// Gives the key's value and deadline to another key, whose own value goes.
  void move_to(KeySlot& target);
  /// False if it was absent.
  bool remove(Removal reason);
  /// For a command that turns out to delete: counts the change and propagates DEL or UNLINK in
  /// its place. Does nothing if the key is absent.
  void remove_instead(CommandContext& c, Removal reason);

 private:
  KeySlot(Keyspace& keyspace, Database& database, const HashedKey& key, Entry* entry)
      : keyspace_(keyspace), database_(database), key_(key), entry_(entry) {}

  void signal() const { keyspace_.watches().key_changed(database_, key_.name); }

  Keyspace& keyspace_;
  Database& database_;
  HashedKey key_;
  Entry* entry_;
};

/// The database that argument `index` names.
Database& database_argument(CommandContext& c, std::size_t index);

}  // namespace rdbkit
