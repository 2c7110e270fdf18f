#include "libcore/commands/key_slot.hpp"

#include <utility>

namespace rdbkit {

KeySlot KeySlot::to_write(CommandContext& c, Database& database, std::string_view name) {
  const HashedKey key = c.keyspace().hashed(name);
  return {c.keyspace(), database, key, c.keyspace().find(database, key)};
}

KeySlot KeySlot::to_read(CommandContext& c, std::string_view name) {
  const HashedKey key = c.keyspace().hashed(name);
  return {c.keyspace(), c.database(), key, c.keyspace().find_to_read(c.database(), key)};
}

std::optional<std::string_view> KeySlot::text() const {
  if (!exists()) return std::nullopt;
  if (entry_->type() != ValueType::string) fail_command(errors::wrong_type);
  return entry_->text();
}

void KeySlot::set_text(std::string_view text, std::optional<UnixMs> deadline) {
  entry_ = &keyspace_.put_text(database_, entry_, key_, text, deadline);
  signal();
}

Entry& KeySlot::add(EntryPtr entry, std::string_view metadata) {
  entry_ = &keyspace_.put(database_, nullptr, std::move(entry), key_.hash);
  database_.set_metadata(key_.name, metadata);
  signal();
  return *entry_;
}

void KeySlot::set_deadline(std::optional<UnixMs> deadline) {
  entry_ = &database_.set_deadline(*entry_, deadline, key_.hash);
  signal();
}

void KeySlot::move_to(KeySlot& target) {
  target.remove(Removal::overwritten);
  target.entry_ = &database_.move(*entry_, key_.hash, target.database_, target.key_);
  entry_ = nullptr;
  signal();
  target.signal();
}

bool KeySlot::remove(Removal reason) {
  if (!exists()) return false;
  keyspace_.remove(database_, *std::exchange(entry_, nullptr), key_.hash, reason);
  return true;
}

void KeySlot::remove_instead(CommandContext& c, Removal reason) {
  if (!remove(reason)) return;
  c.add_changes();
  c.propagate({keyspace_.removal_command(reason), key_.name});
}

Database& database_argument(CommandContext& c, std::size_t index) {
  const std::int64_t id = c.integer(index);
  if (!std::in_range<std::int32_t>(id)) {
    fail_command("ERR value is out of range, value must between -2147483648 and 2147483647");
  }
  if (!c.keyspace().is_database_index(id)) fail_command("ERR DB index is out of range");
  return c.keyspace().database(static_cast<std::uint32_t>(id));
}

}  // namespace rdbkit
