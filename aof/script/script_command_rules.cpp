#include "aof/script/script_command_rules.hpp"

#include <algorithm>
#include <array>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/commands/command.hpp"
#include "libcore/profile/since.hpp"

namespace rdbkit::aof {
namespace {

constexpr auto barred_commands =
    std::to_array<std::string_view>({"blmove", "blpop", "brpop", "brpoplpush", "bzpopmax",
                                     "bzpopmin", "discard", "exec", "multi", "unwatch", "watch"});

constexpr auto unordered_commands = std::to_array<std::string_view>(
    {"hkeys", "hvals", "keys", "sdiff", "sinter", "smembers", "sunion"});

struct RandomCommand {
  std::string_view name;
  Release since = Since::always;
};

constexpr auto random_commands = std::to_array<RandomCommand>({
    {"dump", {5, 0}},   {"hgetall", {5, 0}}, {"hrandfield"}, {"hscan"},       {"memory", {5, 0}},
    {"object", {5, 0}}, {"pttl", {5, 0}},    {"randomkey"},  {"scan"},        {"spop"},
    {"srandmember"},    {"sscan"},           {"time"},       {"ttl", {5, 0}}, {"xack", {6, 0}},
    {"xadd"},           {"xautoclaim"},      {"xclaim"},     {"xinfo"},       {"xpending"},
    {"xtrim"},          {"zrandmember"},     {"zscan"},
});

/// For arguments that an old server does not check, or checks only if the key exists.
struct NewerError {
  std::string_view command;
  std::string_view start;
};

constexpr auto newer_errors = std::to_array<NewerError>({
    {"bitcount", "ERR"},
    {"bitpos", "ERR"},
    {"expire", "ERR invalid expire time"},
    {"expireat", "ERR invalid expire time"},
    {"pexpire", "ERR invalid expire time"},
    {"lrem", "ERR value is out of range"},
    {"zpopmax", "ERR value is out of range"},
    {"zpopmin", "ERR value is out of range"},
});

bool pops_part_of_a_set(Words words, const Database& database) {
  const Entry* entry = database.find(database.hashed(words[1]));
  if (entry == nullptr || entry->type() != ValueType::set || words.size() > 3) return false;
  const std::int64_t count = words.size() == 3 ? parse_integer(words[2]).value_or(0) : 1;
  return count > 0 && static_cast<std::uint64_t>(count) < entry->value()->size();
}

bool adds_with_automatic_id(Words words) {
  for (std::size_t at = 2; at < words.size(); ++at) {
    const auto is = [word = words[at]](std::string_view option) {
      return equals_ignoring_case(word, option);
    };
    if (is("maxlen") || is("minid") || is("limit")) {
      ++at;
      if (at < words.size() && (words[at] == "~" || words[at] == "=")) ++at;
    } else if (!is("nomkstream")) {
      return is("*");
    }
  }
  return false;
}

}  // namespace

bool is_barred_from_scripts(std::string_view name) {
  return std::ranges::find(barred_commands, name) != barred_commands.end();
}

bool has_unordered_reply(std::string_view name) {
  return std::ranges::find(unordered_commands, name) != unordered_commands.end();
}

std::optional<Release> random_since(std::string_view name) {
  const auto* row = std::ranges::find(random_commands, name, &RandomCommand::name);
  return row != random_commands.end() ? std::optional{row->since} : std::nullopt;
}

bool writes_by_chance(const Record& command, const Database& database) {
  const std::string_view name = command.command->name;
  if (name == "spop") return pops_part_of_a_set(command.words, database);
  if (name == "xadd") return adds_with_automatic_id(command.words);
  const bool claims = name == "xclaim" || name == "xautoclaim";
  return claims && parse_integer(command.words[4]).value_or(0) > 0;  // the least idle time
}

bool may_answer_otherwise(const Server& server, const Record& command, const Reply& reply) {
  const std::string_view name = command.command->name;
  const Words words = command.words;
  if (reply.is_error()) {
    return std::ranges::any_of(newer_errors, [&](const NewerError& error) {
      return error.command == name && reply.text.starts_with(error.start);
    });
  }
  if (name == "bitcount") return words.size() > 4;                     // BYTE or BIT
  if (name == "bitpos") return words.size() > 5;                       // BYTE or BIT
  if (name == "zrank" || name == "zrevrank") return words.size() > 3;  // WITHSCORE
  if (name == "lpop" || name == "rpop") return words.size() == 3 && words[2] == "0";
  if (since_redis({6, 2}).includes(server)) return false;
  if (name.starts_with("xread")) return !since_redis({6, 0}).includes(server);
  if (name == "zrange") {
    return words.size() > (equals_ignoring_case(words.back(), "withscores") ? 5 : 4);
  }
  return (name == "xrange" || name == "xrevrange") &&
         (words[2].starts_with('(') || words[3].starts_with('('));
}

}  // namespace rdbkit::aof
