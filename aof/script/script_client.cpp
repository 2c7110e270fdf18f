#include "aof/script/script_client.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "aof/log/record_databases.hpp"
#include "aof/log/record_keys.hpp"
#include "aof/script/script_command_rules.hpp"
#include "aof/script/script_replies.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "libcore/profile/accepted_commands.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {
namespace {

ScriptReply rejection(std::string text) {
  return {.kind = ScriptReply::Kind::rejection, .text = std::move(text)};
}

Error refusal_of_call(std::string_view name, std::string_view reason) {
  return {ErrorKind::unsupported, fmt::format("the script calls {}{}", to_upper(name), reason)};
}

/// Leaves out the tables of keys, since a large one may double at any command.
std::uint64_t bytes_of_data(const Keyspace& keyspace) {
  std::uint64_t bytes = 0;
  for (const auto& [id, database] : keyspace.dataset().databases) {
    bytes += database.allocated_bytes() - database.keys().allocated_bytes() -
             database.keys_with_deadline().allocated_bytes();
  }
  return bytes;
}

}  // namespace

/// SCAN and RANDOMKEY are harmless, since no write may follow them.
void refuse_census_of_keys(const Record& command) {
  const std::string_view name = command.command->name;
  if (name != "keys" && name != "dbsize") return;
  throw refusal_of_call(name, ", and a module's command may have deleted a key");
}

ScriptClient::ScriptClient(const Surroundings& surroundings, const CommandRunner& run,
                           std::uint64_t offset)
    : around_(surroundings),
      run_(&run),
      offset_(offset),
      callers_db_(around_.session.database().id()),
      changes_before_(around_.session.keyspace().counters().changes_since_last_save) {
  around_.session.serve_script(true);
}

ScriptClient::~ScriptClient() {
  around_.session.serve_script(false);
  around_.session.select(callers_db_);
}

bool ScriptClient::has_changed_data() const {
  return around_.session.keyspace().counters().changes_since_last_save != changes_before_;
}

bool ScriptClient::replicate_commands() {
  const bool has_written = bytes_before_.has_value();
  replicates_commands_ |= !has_written;
  return !has_written;
}

ScriptReply ScriptClient::call(Words words, Protocol protocol) {
  const Record command{.offset = offset_, .words = words, .command = around_.names.find(words[0])};
  const CommandFacts& facts = look_up(command);
  const std::string_view name = facts.name;
  if (!fits_arity(facts.arity, words.size())) {
    return rejection("Wrong number of args calling Redis command From Lua script");
  }
  if (is_barred_from_scripts(name)) {
    return rejection("This Redis command is not allowed from scripts");
  }
  const bool writes = command.command != nullptr && command.command->has(command_flag::writes);
  if (writes && rejects_write()) {
    return rejection(
        "Write commands not allowed after non deterministic commands. Call "
        "redis.replicate_commands() at the start of your script in order to switch to single "
        "commands replication mode.");
  }

  note_randomness(name);
  Reply reply = command.command != nullptr ? run(command, writes) : run_outside_engine(facts);
  // A server leaves a set of RESP3 as it is, since that becomes the keys of a table.
  if (has_unordered_reply(name) && (protocol == Protocol::resp2 || !name.starts_with('s'))) {
    std::ranges::sort(reply.elements, {}, &Reply::text);
  }
  return reply_for_script(name, words, std::move(reply), protocol);
}

/// A server that lacks the command gives an error, but a module may provide it, and the server may
/// have been upgraded since it wrote the log's base.
const CommandFacts& ScriptClient::look_up(const Record& command) const {
  const CommandFacts* facts = around_.names.facts_of(command);
  if (facts == nullptr || around_.names.is_renamed_away(command.words[0])) {
    throw Error{ErrorKind::unsupported, "the script calls " + quote(command.words[0]) +
                                            ", which is unknown or a module's command"};
  }
  const CommandVerdict verdict = judge_command(around_.server, facts->name, facts, command.words);
  if (!verdict.is_accepted()) throw refusal_of_call(facts->name, ", but " + verdict.cause);
  if (around_.server.is_keydb() && facts->name == "persist" && command.words.size() == 3) {
    throw refusal_of_call(facts->name, " with a member, which rdbkit cannot do for a script");
  }
  return *facts;
}

bool ScriptClient::rejects_write() const {
  if (random_command_.empty()) return false;
  if (replicates_commands_) {
    throw refusal_of_call(random_command_,
                          " and then writes, and the log does not hold the reply that it got");
  }
  if (is_surely_random_) return true;
  throw refusal_of_call(random_command_, " and then writes, which only older servers allow")
      .with_advice(phrase("if Redis 5.0 to 6.2 wrote the log, say so, as in {}",
                          Remedy{Remedy::written_by, "redis-6.2"}));
}

void ScriptClient::note_randomness(std::string_view name) {
  // A server sorts replies only for a script that it logs whole.
  if (replicates_commands_ && has_unordered_reply(name)) random_command_ = name;
  const std::optional<Release> since = random_since(name);
  if (!since) return;
  random_command_ = name;
  is_surely_random_ |=
      around_.is_server_known ? around_.server.release >= *since : *since == Since::always;
}

void ScriptClient::require_known_outcome(const Record& command) const {
  const std::string_view name = command.command->name;
  if (writes_by_chance(command, around_.session.database())) {
    throw refusal_of_call(name, ", and the log does not hold what chance or the clock made of that")
        .in_key(std::string{command.words[1]});
  }
  // Among a log's records, such a command is known to have succeeded.
  const Keyspace& keyspace = around_.session.keyspace();
  for (const std::string_view word : databases_named_by(command)) {
    const std::int64_t db = parse_integer(word).value_or(-1);
    if (keyspace.is_database_index(db) &&
        std::cmp_greater_equal(db, keyspace.settings().databases)) {
      throw refusal_of_call(name, fmt::format(" for database {}, which its server may lack", db))
          .with_advice(phrase("give the server's {}, or {}", Remedy::config,
                              Remedy{Remedy::setting, "databases=N"}));
    }
  }
}

/// What module commands have made of a key is not known, not even whether it still exists.
void ScriptClient::refuse_module_values(const Record& command) const {
  const std::vector<std::string_view> keys = keys_of(command, around_.names);
  const auto look_in = [&](const Database& database) {
    for (const std::string_view key : keys) {
      const Entry* entry = database.find(database.hashed(key));
      if (entry == nullptr || entry->type() != ValueType::module) continue;
      throw refusal_of_call(command.command->name, " on a module's value").in_key(std::string{key});
    }
  };
  look_in(around_.session.database());
  Keyspace& keyspace = around_.session.keyspace();
  for (const std::string_view word : databases_named_by(command)) {
    const std::int64_t db = parse_integer(word).value_or(-1);
    if (keyspace.is_database_index(db)) look_in(keyspace.database(static_cast<std::uint32_t>(db)));
  }
}

Reply ScriptClient::run(const Record& command, bool writes) {
  require_known_outcome(command);
  refuse_module_values(command);
  const auto too_large = [this](std::string_view what) {
    return Error{ErrorKind::limit, fmt::format("the script {} more than {}", what,
                                               readable_size(around_.memory_limit))};
  };
  // Thousands of arguments may all be the same long string.
  std::size_t size = 0;
  for (const std::string_view word : command.words) size += word.size();
  if (size > around_.memory_limit) throw too_large("sends a command of");

  const Keyspace& keyspace = around_.session.keyspace();
  if (writes && !bytes_before_) bytes_before_ = bytes_of_data(keyspace);
  Reply reply;
  ReplyWriter writer{reply, around_.memory_limit};
  (*run_)(command, writer);
  if (may_answer_otherwise(around_.server, command, reply)) {
    throw refusal_of_call(command.command->name, " with arguments on which releases differ");
  }
  if (command.command->name.starts_with("restore")) refuse_module_values(command);
  if (writes && bytes_of_data(keyspace) > *bytes_before_ + around_.memory_limit) {
    throw too_large("grows the data by");
  }
  return reply;
}

Reply ScriptClient::run_outside_engine(const CommandFacts& command) const {
  // Nobody subscribes to a server that is loading.
  if (command.name == "publish") return {.kind = Reply::Kind::integer};
  if (command.name != "time") throw refusal_of_call(command.name, ", which only a server can run");
  const UnixMs now = around_.session.keyspace().clock().now();
  const auto text = [](std::int64_t number) {
    return Reply{.kind = Reply::Kind::string, .text = std::to_string(number)};
  };
  return {.kind = Reply::Kind::array, .elements = {text(now / 1000), text(now % 1000 * 1000)}};
}

}  // namespace rdbkit::aof
