// Transactions, and the commands that touch no data.

#include <array>

#include "libcore/commands/command_context.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/commands/session.hpp"

namespace rdbkit {
namespace session_family {
namespace {

void multi(CommandContext& c) {
  c.session().begin_transaction();
  c.reply.ok();
}

void exec(CommandContext& c) {
  c.propagate_nothing();
  c.session().commit_transaction(c.reply);
}

void discard(CommandContext& c) {
  c.session().discard_transaction();
  c.reply.ok();
}

void watch(CommandContext& c) {
  for (const std::string_view key : c.args.subspan(1)) c.session().watch(key);
  c.reply.ok();
}

void unwatch(CommandContext& c) {
  c.session().unwatch();
  c.reply.ok();
}

void echo(CommandContext& c) { c.reply.string(c.args[1]); }

void ping(CommandContext& c) {
  if (c.args.size() > 2) c.fail_arity();
  if (c.args.size() == 2) return echo(c);
  c.reply.status("PONG");
}

using namespace command_flag;

constexpr auto table = std::to_array<CommandSpec>({
    {"multi", 1, never_queued, no_keys, multi},
    {"exec", 1, never_queued, no_keys, exec},
    {"discard", 1, never_queued, no_keys, discard},
    {"watch", -2, never_queued, all_keys, watch},
    {"unwatch", 1, read_only, no_keys, unwatch},
    {"echo", 2, read_only, no_keys, echo},
    {"ping", -1, read_only, no_keys, ping},
});

}  // namespace
}  // namespace session_family

CommandFamily session_commands() { return session_family::table; }

}  // namespace rdbkit
