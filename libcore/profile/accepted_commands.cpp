#include "libcore/profile/accepted_commands.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <unordered_map>

#include "libcore/base/text.hpp"

namespace rdbkit {
namespace {

struct CommandsOfRelease {
  Since since;
  /// With spaces between them.
  std::string_view names;
};

// The first row is Redis 5.0.
// clang-format off
constexpr auto commands_by_release = std::to_array<CommandsOfRelease>({
    {{},
     "append asking auth bgrewriteaof bgsave bitcount bitfield bitop bitpos blpop brpop "
     "brpoplpush bzpopmax bzpopmin client cluster command config dbsize debug decr decrby del "
     "discard dump echo eval evalsha exec exists expire expireat flushall flushdb geoadd geodist "
     "geohash geopos georadius georadius_ro georadiusbymember georadiusbymember_ro get getbit "
     "getrange getset hdel hexists hget hgetall hincrby hincrbyfloat hkeys hlen hmget hmset "
     "hscan hset hsetnx hstrlen hvals incr incrby incrbyfloat info keys lastsave latency lindex "
     "linsert llen lolwut lpop lpush lpushx lrange lrem lset ltrim memory mget migrate module "
     "monitor move mset msetnx multi object persist pexpire pexpireat pfadd pfcount pfdebug "
     "pfmerge pfselftest ping psetex psubscribe psync pttl publish pubsub punsubscribe randomkey "
     "readonly readwrite rename renamenx replconf replicaof restore restore-asking role rpop "
     "rpoplpush rpush rpushx sadd save scan scard script sdiff sdiffstore select set setbit "
     "setex setnx setrange shutdown sinter sinterstore sismember slaveof slowlog smembers smove "
     "sort spop srandmember srem sscan strlen subscribe substr sunion sunionstore swapdb sync "
     "time touch ttl type unlink unsubscribe unwatch wait watch xack xadd xclaim xdel xgroup "
     "xinfo xlen xpending xrange xread xreadgroup xrevrange xsetid xtrim zadd zcard zcount "
     "zincrby zinterstore zlexcount zpopmax zpopmin zrange zrangebylex zrangebyscore zrank zrem "
     "zremrangebylex zremrangebyrank zremrangebyscore zrevrange zrevrangebylex zrevrangebyscore "
     "zrevrank zscan zscore zunionstore"},
    {since_redis({6, 0}), "acl bitfield_ro hello lpos"},
    {since_redis({6, 2}),
     "blmove copy failover geosearch geosearchstore getdel getex hrandfield lmove reset "
     "smismember xautoclaim zdiff zdiffstore zinter zmscore zrandmember zrangestore zunion"},
    {since_redis({7, 0}),
     "blmpop bzmpop eval_ro evalsha_ro expiretime fcall fcall_ro function lcs lmpop pexpiretime "
     "quit sintercard sort_ro spublish ssubscribe sunsubscribe zintercard zmpop"},
    {since_redis({7, 2}), "waitaof"},
    {{{7, 4}, {9, 0}},
     "hexpire hexpireat hexpiretime hpersist hpexpire hpexpireat hpexpiretime hpttl httl"},
    {{{8, 0}, {9, 0}}, "hgetex hsetex"},
    {{{8, 0}, {9, 1}}, "hgetdel"},
    {{{8, 4}, {9, 1}}, "msetex"},
    {since_redis({8, 0}),
     "vadd vcard vdim vemb vgetattr vinfo vismember vlinks vrandmember vrem vsetattr vsim"},
    {since_redis({8, 2}), "xackdel xdelex"},
    {since_redis({8, 4}), "delex digest trimslots vrange"},
    {since_redis({8, 6}), "hotkeys xcfgset"},
    {since_redis({8, 6, 2}), "xidmprecord"},
    {since_redis({8, 8}),
     "arcount ardel ardelrange arget argetrange argrep arinfo arinsert arlastitems arlen armget "
     "armset arnext arop arring arscan arseek arset increx xnack"},
    {since_valkey({8, 1}), "commandlog"},
    {since_valkey({9, 0}), "delifeq"},
    {since_valkey({9, 1}), "clusterscan"},
});
// clang-format on

std::unordered_map<std::string_view, AcceptedCommand> index_accepted_commands() {
  std::unordered_map<std::string_view, AcceptedCommand> index;
  for (auto [since, names] : commands_by_release) {
    while (!names.empty()) {
      const std::string_view name = names.substr(0, names.find(' '));
      index[name] = {since, find_command_syntax(name)};
      names.remove_prefix(std::min(name.size() + 1, names.size()));
    }
  }
  return index;
}

}  // namespace

Since AcceptedCommand::since_for(CommandWords words) const {
  if (syntax == nullptr) return since;
  Since all = since & syntax->since_of_subcommand(words);
  for (const Keyword* option : syntax->newer_options(words)) all = all & option->since;
  return all;
}

const AcceptedCommand* find_accepted_command(std::string_view name) {
  static const auto index = index_accepted_commands();
  constexpr std::size_t longest_name = 32;
  const auto found = name.size() > longest_name ? index.end() : index.find(to_lower(name));
  return found == index.end() ? nullptr : &found->second;
}

bool has_command(const Server& server, std::string_view name) {
  const AcceptedCommand* command = find_accepted_command(name);
  return command != nullptr && command->since.includes(server);
}

CommandVerdict judge_command(const Server& server, std::string_view name, CommandWords words) {
  using Lack = CommandVerdict::Lack;
  const AcceptedCommand* command = find_accepted_command(name);
  if (command == nullptr || !command->since.includes(server)) {
    return {Lack::command, fmt::format("{} has no command {}", server.title(), quote(name))};
  }
  if (command->syntax == nullptr) return {};
  if (!command->syntax->since_of_subcommand(words).includes(server)) {
    return {Lack::subcommand, fmt::format("{} has no subcommand {} of {}", server.title(),
                                          quote(words[1]), to_upper(name))};
  }
  for (const Keyword* option : command->syntax->newer_options(words)) {
    if (option->since.includes(server)) continue;
    return {Lack::option, fmt::format("{} does not take {} with {}", server.title(), to_upper(name),
                                      option->name)};
  }
  return {};
}

}  // namespace rdbkit
