// DUMP and RESTORE.

#include <array>
#include <string>
#include <utility>
#include <vector>

#include "libcore/commands/families.hpp"
#include "libcore/commands/key_slot.hpp"
#include "libcore/keyspace/entry_flow.hpp"
#include "libcore/keyspace/payload_codec.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace payload_family {
namespace {

constexpr std::string_view bad_format = "ERR Bad data format";

void dump(CommandContext& c) {
  const Entry* entry = c.read_entry(c.args[1]);
  if (entry == nullptr || !c.reply.wanted()) return c.reply.nil();
  EntryReader value{c.database(), *entry};
  try {
    c.reply.string(c.payload_codec().dump_value(c.keyspace().profile(), value.header(), value));
  } catch (const Error& error) {
    fail_command("ERR " + error.cause());
  }
}

struct RestoreOptions {
  bool replaces = false;
  bool absolute = false;
  /// The name, the deadline and the access history.
  KeyHeader key;
};

RestoreOptions parse_restore(const CommandContext& c) {
  RestoreOptions options{.key = {.name = c.args[1]}};
  for (std::size_t i = 4; i < c.args.size(); ++i) {
    if (c.is(i, "replace")) {
      options.replaces = true;
    } else if (c.is(i, "absttl")) {
      options.absolute = true;
    } else if (c.is(i, "idletime") && !options.key.lfu_counter) {
      const std::int64_t seconds = c.integer(++i);
      if (seconds < 0) fail_command("ERR Invalid IDLETIME value, must be >= 0");
      options.key.idle_seconds = static_cast<std::uint64_t>(seconds);
    } else if (c.is(i, "freq") && !options.key.idle_seconds) {
      const std::int64_t counter = c.integer(++i);
      if (!std::in_range<std::uint8_t>(counter)) {
        fail_command("ERR Invalid FREQ value, must be >= 0 and <= 255");
      }
      options.key.lfu_counter = static_cast<std::uint8_t>(counter);
    } else {
      fail_command(errors::syntax);
    }
  }
  return options;
}

/// A payload's value, built as the entry of a key.
class RestoredKey final : public KeySink {
 public:
  RestoredKey(CommandContext& c, const KeyHeader& wanted)
      : builder_(c.environment()), wanted_(wanted) {
    try {
      c.payload_codec().restore_value(c.keyspace().profile(), c.args[3], *this);
    } catch (const Error& error) {
      // A server would have taken this record, so replay must stop rather than skip it.
      if (error.kind() == ErrorKind::limit && c.origin() == Origin::log) throw;
      const bool refused = error.kind() == ErrorKind::unsupported;
      fail_command(refused ? "ERR DUMP payload version or checksum are wrong" : bad_format);
    }
    if (!entry) fail_command(bad_format);
  }

  void key(const KeyHeader& stored, ValueReader& value) override {
    wanted_.type = stored.type;
    metadata = stored.metadata;
    entry = builder_.build(wanted_, value);
  }

  EntryPtr entry;
  std::string metadata;

 private:
  EntryBuilder builder_;
  KeyHeader wanted_;
};

void propagate_with_deadline(CommandContext& c, UnixMs deadline) {
  const std::string time = std::to_string(deadline);
  std::vector<std::string_view> record(c.args.begin(), c.args.end());
  record[2] = time;
  record.emplace_back("ABSTTL");
  c.propagate(record);
}

void restore(CommandContext& c) {
  RestoreOptions options = parse_restore(c);
  KeySlot key = KeySlot::to_write(c, c.args[1]);
  if (key.exists() && !options.replaces) fail_command("BUSYKEY Target key name already exists.");
  const std::int64_t time = c.integer(2);
  if (time < 0) fail_command("ERR Invalid TTL value, must be >= 0");
  const UnixMs deadline = options.absolute ? time : saturating_add(c.now(), time);
  if (time > 0) options.key.deadline = deadline;

  RestoredKey restored{c, options.key};
  c.reply.ok();
  if (time > 0 && c.is_due(deadline)) return key.remove_instead(c, Removal::overwritten);
  key.remove(Removal::overwritten);
  key.add(std::move(restored.entry), restored.metadata)
      .set_access(c.keyspace().access_clock().of_loaded_key(options.key));
  c.add_changes();
  if (time > 0 && !options.absolute) propagate_with_deadline(c, deadline);
}

using namespace command_flag;

constexpr std::array table{
    implement("dump", read_only, dump),
    implement("restore", grows, restore),
    // What MIGRATE sends between the nodes of a cluster, and so what their logs hold.
    implement("restore-asking", grows, restore),
};

}  // namespace
}  // namespace payload_family

CommandFamily payload_commands() { return payload_family::table; }

}  // namespace rdbkit
