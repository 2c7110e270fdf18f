// Setting and reading the deadlines of keys.

#include <algorithm>
#include <array>
#include <string>

#include "libcore/commands/deadline_options.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/commands/key_slot.hpp"

namespace rdbkit {
namespace deadline_family {
namespace {

DeadlineConditions parse_conditions(const CommandContext& c) {
  DeadlineConditions given;
  for (std::size_t i = 3; i < c.args.size(); ++i) {
    if (!given.take(c, i)) fail_command("ERR Unsupported option " + std::string{c.args[i]});
  }
  if (given.if_none && (given.if_any || given.if_later || given.if_earlier)) {
    fail_command("ERR NX and XX, GT or LT options at the same time are not compatible");
  }
  if (given.if_later && given.if_earlier) {
    fail_command("ERR GT and LT options at the same time are not compatible");
  }
  return given;
}

template <const TimeForm& form>
void expire(CommandContext& c) {
  const DeadlineConditions conditions = parse_conditions(c);
  // A negative time becomes 0, because in a dump -1 means that the key has no deadline.
  const UnixMs deadline = std::max<UnixMs>(deadline_argument(c, 2, form), 0);
  KeySlot key = KeySlot::to_write(c, c.args[1]);
  key.touch();
  const bool allowed = key.exists() && conditions.allow(key.deadline(), deadline);
  c.reply.integer(allowed);
  if (!allowed) return;
  if (c.is_due(deadline)) return key.remove_instead(c, Removal::past_deadline);

  key.set_deadline(deadline);
  c.add_changes();
  if (c.propagating()) c.propagate({"PEXPIREAT", c.args[1], std::to_string(deadline)});
}

template <const TimeForm& form>
void ttl(CommandContext& c) {
  constexpr int no_key = -2;
  constexpr int no_deadline = -1;
  const KeySlot key = KeySlot::to_read(c, c.args[1]);
  const std::optional<UnixMs> deadline = key.deadline();
  if (!deadline) return c.reply.integer(key.exists() ? no_deadline : no_key);
  const UnixMs start = form.absolute ? 0 : c.now();
  const std::uint64_t left =
      static_cast<std::uint64_t>(std::max(*deadline, start)) - static_cast<std::uint64_t>(start);
  c.reply.integer((left + form.unit_ms / 2) / form.unit_ms);
}

void persist(CommandContext& c) {
  KeySlot key = KeySlot::to_write(c, c.args[1]);
  key.touch();
  if (c.database().find_keydb_state(c.args[1]) != nullptr) {
    c.database().keydb_state(c.args[1]).member_deadlines = {};
  }
  c.reply.integer(key.deadline().has_value());
  if (!key.deadline()) return;
  key.set_deadline(std::nullopt);
  c.add_changes();
}

using namespace command_flag;

constexpr std::array table{
    implement("expire", writes, expire<time_form::seconds>),
    implement("pexpire", writes, expire<time_form::milliseconds>),
    implement("expireat", writes, expire<time_form::unix_seconds>),
    implement("pexpireat", writes, expire<time_form::unix_milliseconds>),
    implement("ttl", read_only, ttl<time_form::seconds>),
    implement("pttl", read_only, ttl<time_form::milliseconds>),
    implement("expiretime", read_only, ttl<time_form::unix_seconds>),
    implement("pexpiretime", read_only, ttl<time_form::unix_milliseconds>),
    implement("persist", writes, persist),
};

}  // namespace
}  // namespace deadline_family

CommandFamily deadline_commands() { return deadline_family::table; }

}  // namespace rdbkit
