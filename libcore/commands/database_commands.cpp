// Whole databases.

#include <array>
#include <utility>

#include "libcore/commands/families.hpp"
#include "libcore/commands/key_slot.hpp"
#include "libcore/commands/session.hpp"

namespace rdbkit {
namespace database_family {
namespace {

void select(CommandContext& c) {
  c.session().select(database_argument(c, 1).id());
  c.reply.ok();
}

void dbsize(CommandContext& c) { c.reply.integer(c.database().size()); }

void swapdb(CommandContext& c) {
  const auto check_index = [&](std::size_t index, std::string_view error) {
    if (!std::in_range<std::int32_t>(c.integer(index, error))) fail_command(error);
  };
  check_index(1, "ERR invalid first DB index");
  check_index(2, "ERR invalid second DB index");
  c.keyspace().swap_databases(database_argument(c, 1), database_argument(c, 2));
  c.add_changes();
  c.reply.ok();
}

bool flushes_lazily(const CommandContext& c) {
  if (c.args.size() == 1) return c.settings().lazy.user_flush;
  if (c.args.size() > 2 || !(c.is(1, "async") || c.is(1, "sync"))) fail_command(errors::syntax);
  return c.is(1, "async");
}

// A flush is propagated even if it finds nothing, since a replica may hold more than its master.
void flushdb(CommandContext& c) {
  c.add_changes(c.keyspace().flush(c.database(), flushes_lazily(c)));
  c.propagate(c.args);
  c.reply.ok();
}

void flushall(CommandContext& c) {
  const bool lazily = flushes_lazily(c);
  for (auto& [id, database] : c.keyspace().dataset().databases) {
    c.add_changes(c.keyspace().flush(database, lazily));
  }
  c.propagate(c.args);
  c.reply.ok();
}

using namespace command_flag;

constexpr std::array table{
    implement("select", read_only, select),  implement("dbsize", read_only, dbsize),
    implement("swapdb", writes, swapdb),     implement("flushdb", writes, flushdb),
    implement("flushall", writes, flushall),
};

}  // namespace
}  // namespace database_family

CommandFamily database_commands() { return database_family::table; }

}  // namespace rdbkit
