// Keys of any type: deleting, renaming, copying and listing them.

#include <array>
#include <string>
#include <utility>
#include <vector>

#include "libcore/commands/families.hpp"
#include "libcore/commands/key_slot.hpp"
#include "libcore/commands/scan_options.hpp"

namespace rdbkit {
namespace key_family {
namespace {

constexpr std::string_view same_object = "ERR source and destination objects are the same";

std::string type_name(const Entry& entry) {
  if (entry.type() == ValueType::module) return entry.value()->start().module.name();
  return std::string{name_of(entry.type())};
}

template <Removal reason>
void del(CommandContext& c) {
  std::uint64_t removed = 0;
  for (const std::string_view name : c.args.subspan(1)) {
    if (KeySlot::to_write(c, name).remove(reason)) ++removed;
  }
  c.add_changes(removed);
  c.reply.integer(removed);
}

enum class AccessTime { keep, refresh };

template <AccessTime access>
void count_existing(CommandContext& c) {
  std::uint64_t found = 0;
  for (const std::string_view name : c.args.subspan(1)) {
    const KeySlot key = KeySlot::to_read(c, name);
    if (key.exists()) ++found;
    if (access == AccessTime::refresh) key.touch();
  }
  c.reply.integer(found);
}

void type(CommandContext& c) {
  const KeySlot key = KeySlot::to_read(c, c.args[1]);
  c.reply.status(key.exists() ? type_name(key.entry()) : "none");
}

enum class IfTaken { replace, give_up };

bool rename_key(CommandContext& c, IfTaken if_taken) {
  KeySlot source = KeySlot::to_write(c, c.args[1]);
  if (!source.exists()) fail_command(errors::no_such_key);
  source.touch();
  if (c.args[1] == c.args[2]) return false;
  KeySlot target = KeySlot::to_write(c, c.args[2]);
  if (target.exists() && if_taken == IfTaken::give_up) return false;
  source.move_to(target);
  c.add_changes();
  return true;
}

void rename(CommandContext& c) {
  rename_key(c, IfTaken::replace);
  c.reply.ok();
}

void renamenx(CommandContext& c) { c.reply.integer(rename_key(c, IfTaken::give_up)); }

void move(CommandContext& c) {
  Database& destination = database_argument(c, 2);
  if (&destination == &c.database()) fail_command(same_object);
  KeySlot source = KeySlot::to_write(c, c.args[1]);
  if (!source.exists()) return c.reply.integer(0);
  source.touch();
  KeySlot target = KeySlot::to_write(c, destination, c.args[1]);
  if (target.exists()) return c.reply.integer(0);
  source.move_to(target);
  c.add_changes();
  c.reply.integer(1);
}

void copy(CommandContext& c) {
  Database* destination = &c.database();
  bool replaces = false;
  for (std::size_t i = 3; i < c.args.size(); ++i) {
    if (c.is(i, "replace")) {
      replaces = true;
    } else if (c.is(i, "db")) {
      destination = &database_argument(c, ++i);
    } else {
      fail_command(errors::syntax);
    }
  }
  if (destination == &c.database() && c.args[1] == c.args[2]) fail_command(same_object);

  const Entry* source = c.read_entry(c.args[1]);
  if (source == nullptr) return c.reply.integer(0);
  KeySlot target = KeySlot::to_write(c, *destination, c.args[2]);
  if (target.exists() && !replaces) return c.reply.integer(0);
  EntryPtr duplicate = source->copy_as(c.args[2], source->deadline());
  target.remove(Removal::overwritten);
  target.add(std::move(duplicate), c.database().metadata(c.args[1]));
  if (const KeydbState* state = c.database().find_keydb_state(c.args[1])) {
    destination->keydb_state(c.args[2]) = *state;
  }
  c.add_changes();
  c.reply.integer(1);
}

void keys(CommandContext& c) {
  if (!c.reply.wanted()) return;
  const ScanOptions filter{.pattern = c.args[1]};
  c.reply.begin_array();
  c.database().keys().for_each([&](const Entry& entry) {
    if (!c.keyspace().is_hidden(entry) && filter.matches(entry.key())) c.reply.string(entry.key());
  });
  c.reply.end_array();
}

void scan(CommandContext& c) {
  const ScanOptions options = parse_scan_options(c, 1);
  if (!c.reply.wanted()) return;
  std::vector<std::string> names;
  std::uint64_t seen = 0;
  const std::uint64_t next = options.run(seen, [&](std::uint64_t cursor) {
    return c.database().keys().scan(cursor, [&](const Entry& entry) {
      ++seen;
      if (options.matches(entry.key())) names.emplace_back(entry.key());
    });
  });
  std::erase_if(names, [&](const std::string& name) {
    const KeySlot key = KeySlot::to_write(c, name);
    return !key.exists() ||
           (options.type && !equals_ignoring_case(*options.type, type_name(key.entry())));
  });
  reply_with_scan(c.reply, next, names);
}

void randomkey(CommandContext& c) {
  // A replica removes nothing, so it could otherwise look for a live key for ever.
  int tries_left_on_replica = 100;
  while (const Entry* entry = c.database().keys().random_item(c.random())) {
    const std::string name{entry->key()};
    if (KeySlot::to_write(c, name).exists()) return c.reply.string(name);
    if (c.keyspace().role() == Role::replica && --tries_left_on_replica == 0) break;
  }
  c.reply.nil();
}

using namespace command_flag;

constexpr std::array table{
    implement("del", writes, del<Removal::deleted>),
    implement("unlink", writes, del<Removal::unlinked>),
    implement("exists", read_only, count_existing<AccessTime::keep>),
    implement("touch", read_only, count_existing<AccessTime::refresh>),
    implement("type", read_only, type),
    implement("rename", writes, rename),
    implement("renamenx", writes, renamenx),
    implement("move", writes, move),
    implement("copy", grows, copy),
    implement("keys", read_only, keys),
    implement("scan", read_only, scan),
    implement("randomkey", read_only, randomkey),
};

}  // namespace
}  // namespace key_family

CommandFamily key_commands() { return key_family::table; }

}  // namespace rdbkit
