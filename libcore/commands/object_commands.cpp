// How a key is held: OBJECT and MEMORY USAGE. Neither refreshes the key.

#include <array>
#include <string>

#include "libcore/commands/families.hpp"
#include "libcore/commands/key_slot.hpp"

namespace rdbkit {
namespace object_family {
namespace {

[[noreturn]] void fail_untracked(std::string_view reason) {
  fail_command(std::string{reason} +
               " Please note that when switching between policies at runtime LRU and LFU data "
               "will take some time to adjust.");
}

void object(CommandContext& c) {
  if (!c.is(1, "encoding") && !c.is(1, "refcount") && !c.is(1, "idletime") && !c.is(1, "freq")) {
    c.fail_unknown_subcommand();
  }
  if (c.args.size() != 3) c.fail_arity(c.args[1]);
  const KeySlot key = KeySlot::to_read(c, c.args[2]);
  if (!key.exists()) return c.reply.nil();
  if (c.is(1, "encoding")) return c.reply.string(name_of(key.entry().encoding()));
  if (c.is(1, "refcount")) return c.reply.integer(1);

  const AccessClock access = c.keyspace().access_clock();
  if (c.is(1, "freq")) {
    if (access.counts_frequency()) return c.reply.integer(access.frequency(key.entry().access()));
    fail_untracked("ERR An LFU maxmemory policy is not selected, access frequency not tracked.");
  }
  if (!access.counts_frequency()) return c.reply.integer(access.idle_seconds(key.entry().access()));
  fail_untracked("ERR An LFU maxmemory policy is selected, idle time not tracked.");
}

void memory(CommandContext& c) {
  if (!c.is(1, "usage")) c.fail_unknown_subcommand();
  if (c.args.size() < 3) c.fail_arity(c.args[1]);
  // The figure is exact and costs nothing, so SAMPLES is only checked.
  for (std::size_t i = 3; i < c.args.size(); i += 2) {
    if (!c.is(i, "samples") || c.integer(i + 1) < 0) fail_command(errors::syntax);
  }
  const Entry* entry = c.database().keys().find(c.args[2]);
  if (entry == nullptr) return c.reply.nil();
  c.reply.integer(entry->allocated_bytes());
}

using namespace command_flag;

constexpr std::array table{
    implement("object", read_only, object),
    implement("memory", read_only, memory),
};

}  // namespace
}  // namespace object_family

CommandFamily object_commands() { return object_family::table; }

}  // namespace rdbkit
