#include "aof/carry/ordinary_commands.hpp"

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string_view>
#include <vector>

#include "aof/carry/series_rules.hpp"
#include "aof/log/module_commands.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/commands/command_table.hpp"

namespace rdbkit::aof {
namespace {

bool is_one_of(const Record& record, std::initializer_list<std::string_view> names) {
  return std::ranges::count(names, record.command->name) != 0;
}

/// The database into which MOVE or COPY puts its key. Null if there is no such database.
Database* destination_database(const Record& record, const rdbkit::Session& session) {
  std::optional<std::string_view> named;
  if (record.command->name == "move") named = record.words[2];
  for (std::size_t at = 3; at + 1 < record.words.size(); ++at) {
    if (equals_ignoring_case(record.words[at], "db")) named = record.words[++at];
  }
  if (!named) return &session.database();
  const std::int64_t index = parse_integer(*named).value_or(-1);
  if (!session.keyspace().is_database_index(index)) return nullptr;
  return &session.keyspace().database(static_cast<std::uint32_t>(index));
}

bool keeps_deadlines(const Record& record) {
  if (!is_one_of(record, {"set", "msetex"})) return false;
  const std::size_t pairs =
      record.command->name == "set" ? 0 : keys_in(record.words, record.command->keys).size();
  const std::size_t first_option = std::min(pairs == 0 ? 3 : 2 + 2 * pairs, record.words.size());
  return std::ranges::any_of(record.words.subspan(first_option), [](std::string_view word) {
    return equals_ignoring_case(word, "keepttl");
  });
}

/// Whether it does the same to a key whether or not that exists.
bool overwrites_in_any_case(const Record& record) {
  const Words words = record.words;
  if (record.command->name != "set") {
    return is_one_of(record, {"del", "unlink", "mset", "setex", "psetex"});
  }
  return words.size() == 3 || (words.size() == 5 && equals_ignoring_case(words[3], "pxat"));
}

}  // namespace

OrdinaryCommands::OrdinaryCommands(Carrier& carrier, rdbkit::Session& session)
    : carrier_(&carrier), session_(&session), placing_{find_command("rename"),
                                                       find_command("renamenx"),
                                                       find_command("move"),
                                                       find_command("copy"),
                                                       find_command("restore"),
                                                       find_command("restore-asking")} {}

bool OrdinaryCommands::run(const Record& record) {
  if (!fits_arity(record.command->arity, record.words.size())) return execute(record, record.words);
  if (is_one_of(record, {"rename", "renamenx", "move", "copy"})) return run_transfer(record);
  if (is_one_of(record, {"pexpireat", "expireat", "pexpire", "expire", "persist"})) {
    return run_deadline_change(record);
  }
  if (!run_on_doubtful_keys(record)) return false;
  if (is_one_of(record, {"restore", "restore-asking"})) {
    rename_series(carrier_->keyspace(), session_->database(), record.words[1]);
    refuse_revived_rule(session_->database(), record.words[1]);
  }
  return true;
}

bool OrdinaryCommands::execute(const Record& record, Words words) {
  has_succeeded_ = session_->execute(record.command, words, no_reply_);
  return has_succeeded_;
}

bool OrdinaryCommands::takes_effect(const Record& record) {
  const std::uint64_t& changes = carrier_->keyspace().counters().changes_since_last_save;
  const std::uint64_t before = changes;
  return execute(record, record.words) && changes != before;
}

/// RENAME, RENAMENX, MOVE and COPY.
bool OrdinaryCommands::run_transfer(const Record& record) {
  const bool moves = record.command->name == "move";
  Database& from = session_->database();
  Database* to = destination_database(record, *session_);
  const std::string_view source = record.words[1];
  const std::string_view destination = moves ? source : record.words[2];
  const Entry* entry = find_entry(from, source);
  if (entry == nullptr || to == nullptr || (to == &from && source == destination)) {
    return execute(record, record.words);
  }

  // The module edits the rules of a series that is renamed, and takes them off a copy.
  if (!moves && is_stored_series_with_links(*entry)) carrier_->carried(from, source);
  CarriedValue* value = CarriedValue::in(find_entry(from, source));
  const bool renames = is_one_of(record, {"rename", "renamenx"});
  if (renames && value != nullptr) refuse_second_rule(from, *value, destination);
  const bool source_may_be_gone = value != nullptr && value->key().may_be_gone;
  if (source_may_be_gone && find_entry(*to, destination) != nullptr) {
    carrier_->require_proof(source);
  }
  // Most modules cannot copy their values. Only a whole log shows that this one could.
  if (record.command->name == "copy" && value != nullptr &&
      value->key().module.name() != module_type::json) {
    carrier_->require_proof(source);
  }

  if (!takes_effect(record)) {
    const CarriedValue* obstacle = CarriedValue::in(find_entry(*to, destination));
    if (obstacle == nullptr || !obstacle->key().may_be_gone) return has_succeeded_;
    carrier_->conclude_gone(*to, destination);
    if (!takes_effect(record)) return has_succeeded_;
  }
  if (moves) {
    refuse_revived_rule(*to, destination);
    return true;
  }
  if (renames && value != nullptr) drop_broken_rules(*to, *value, carrier_->steps());
  rename_series(carrier_->keyspace(), *to, destination);
  return true;
}

bool OrdinaryCommands::run_deadline_change(const Record& record) {
  constexpr std::size_t words_before_conditions = 3;
  CarriedValue* value = CarriedValue::in(find_entry(session_->database(), record.words[1]));
  if (value == nullptr || !value->key().possible_deadline) return execute(record, record.words);
  // A condition, such as GT, held on the server, or the record would not be here.
  if (record.words.size() > words_before_conditions) carrier_->require_proof(record.words[1]);
  if (!execute(record,
               record.words.first(std::min(record.words.size(), words_before_conditions)))) {
    return false;
  }
  // The command may have moved the entry, or removed it.
  value = CarriedValue::in(find_entry(session_->database(), record.words[1]));
  if (value != nullptr) value->settle_deadline();
  return true;
}

/// The command is first run as if its keys existed. If that has no effect, they must have been
/// gone.
bool OrdinaryCommands::run_on_doubtful_keys(const Record& record) {
  if (!carrier_->has_had_doubts() || overwrites_in_any_case(record)) {
    return execute(record, record.words);
  }
  Database& database = session_->database();
  std::vector<std::string_view> may_be_gone;
  for (const std::string_view key : keys_in(record.words, record.command->keys)) {
    const Entry* entry = find_entry(database, key);
    const CarriedValue* value = CarriedValue::in(entry);
    if (value == nullptr || !value->key().is_in_doubt()) continue;
    if (entry->has_deadline() && keeps_deadlines(record)) {
      throw CannotCarry{
          "KEEPTTL keeps a TTL that a module's command may have removed, which only a server can "
          "tell",
          key};
    }
    if (!value->key().may_be_gone) continue;
    carrier_->require_proof(key);
    may_be_gone.push_back(key);
  }
  if (takes_effect(record) || may_be_gone.empty() || !record.command->has(command_flag::writes)) {
    return has_succeeded_;
  }
  for (const std::string_view key : may_be_gone) {
    if (find_entry(database, key) != nullptr) carrier_->conclude_gone(database, key);
  }
  return execute(record, record.words);
}

}  // namespace rdbkit::aof
