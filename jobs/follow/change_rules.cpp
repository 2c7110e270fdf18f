#include "jobs/follow/change_rules.hpp"

#include <array>
#include <string_view>

#include "libcore/base/text.hpp"
#include "libcore/profile/command_rows.hpp"

namespace rdbkit::jobs {
namespace {

struct RuleRow {
  ChangeRule rule;
  std::string_view commands;
};

/// A server rewrites many commands before its replicas get them: SPOP becomes SREM, and from Redis
/// 7.0 every TTL becomes a deadline. What is not listed here has its keys read again. That covers
/// TTLs, which would be late by our lag, and HyperLogLogs, whose bytes depend on settings.
constexpr auto rule_rows = std::to_array<RuleRow>({
    {ChangeRule::ignore, "exec multi ping publish replconf script spublish"},
    {ChangeRule::select, "select"},
    {ChangeRule::modify,
     "append ardel ardelrange arinsert armset arring arseek arset bitfield decr decrby hmset hset "
     "incr incrby linsert lpop lpush lpushx lrem lset ltrim rpop rpush rpushx sadd setbit setrange "
     "srem xcfgset xidmprecord zadd zincrby zpopmax zpopmin zrem zremrangebylex zremrangebyrank "
     "zremrangebyscore"},
    {ChangeRule::modify_groups, "xack xackdel xclaim xdel xdelex xgroup xnack xsetid"},
    {ChangeRule::add_to_stream, "xadd xtrim"},
    {ChangeRule::set, "set"},
    {ChangeRule::set_unconditionally, "getset hsetnx setnx"},
    {ChangeRule::set_several, "mset msetnx"},
    {ChangeRule::remove, "del getdel unlink"},
    {ChangeRule::set_deadline, "expireat pexpireat"},
    {ChangeRule::clear_deadline, "persist"},
    {ChangeRule::increment_field, "hincrby"},
    {ChangeRule::remove_fields, "hdel"},
    {ChangeRule::set_fields, "hsetex"},
    {ChangeRule::change_field_deadlines, "hpersist hpexpireat"},
    {ChangeRule::recopy_first_key,
     "bitop geosearchstore pfmerge sdiffstore sinterstore sunionstore zdiffstore zinterstore "
     "zrangestore zunionstore"},
    {ChangeRule::recopy_last_key, "georadius georadiusbymember sort"},
    {ChangeRule::rename, "rename renamenx"},
    {ChangeRule::move_to_database, "move"},
    {ChangeRule::copy, "copy"},
    {ChangeRule::move_member, "smove"},
    {ChangeRule::move_element, "lmove rpoplpush"},
    {ChangeRule::flush_database, "flushdb"},
    {ChangeRule::flush_all, "flushall"},
    {ChangeRule::swap_databases, "swapdb"},
    {ChangeRule::change_functions, "function"},
    {ChangeRule::move_slots, "cluster restore-asking trimslots"},
    {ChangeRule::script, "eval evalsha fcall"},
});

/// By the place of a command's row. A name that no server has does not compile.
constexpr auto rules_by_command = [] {
  std::array<ChangeRule, command_rows::rows.size()> rules{};
  for (const RuleRow& row : rule_rows) {
    for (std::string_view names = row.commands; !names.empty();) {
      rules.at(command_rows::index_of(take_until(names, ' ')).value_or(rules.size())) = row.rule;
    }
  }
  return rules;
}();

}  // namespace

ChangeRule change_rule_for(const CommandFacts& command) {
  return rules_by_command[static_cast<std::size_t>(&command - command_rows::rows.data())];
}

}  // namespace rdbkit::jobs
