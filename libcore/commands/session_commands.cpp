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

constexpr std::array table{
    implement("multi", never_queued, multi),     implement("exec", never_queued, exec),
    implement("discard", never_queued, discard), implement("watch", never_queued, watch),
    implement("unwatch", read_only, unwatch),    implement("echo", read_only, echo),
    implement("ping", read_only, ping),
};

}  // namespace
}  // namespace session_family

CommandFamily session_commands() { return session_family::table; }

}  // namespace rdbkit
