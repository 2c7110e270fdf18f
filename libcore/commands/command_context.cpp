#include "libcore/commands/command_context.hpp"

#include "libcore/commands/session.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

Entry* require_type(Entry* entry, ValueType type) {
  if (entry != nullptr && entry->type() != type) fail_command(errors::wrong_type);
  return entry;
}

}  // namespace

void fail_command(std::string_view text) { throw CommandError{std::string{text}}; }

std::string wrong_arity_text(std::string_view command) {
  return "ERR wrong number of arguments for '" + std::string{command} + "' command";
}

CommandContext::CommandContext(Session& session, const CommandSpec& command, Arguments words,
                               ReplyWriter& writer)
    : args(words),
      reply(writer),
      session_(session),
      keyspace_(session.keyspace()),
      command_(command),
      environment_(keyspace_.environment()) {}

double CommandContext::real(std::size_t index, std::string_view error) const {
  const auto value = parse_double(arg(index));
  if (!value) fail_command(error);
  return *value;
}

void CommandContext::fail_arity(std::string_view subcommand) const {
  std::string full_name{name()};
  if (!subcommand.empty()) full_name += "|" + to_lower(subcommand);
  fail_command(wrong_arity_text(full_name));
}

void CommandContext::fail_unknown_subcommand() const {
  constexpr std::size_t longest = 128;
  fail_command("ERR unknown subcommand '" + std::string{arg(1).substr(0, longest)} + "'. Try " +
               to_upper(name()) + " HELP.");
}

Entry* CommandContext::read_entry(std::string_view key) {
  Entry* entry = keyspace_.find_to_read(database(), keyspace_.hashed(key), FieldExpiry::all);
  if (entry != nullptr) keyspace_.touch(*entry);
  return entry;
}

const Value* CommandContext::read_value(std::string_view key, ValueType type) {
  const Entry* entry = require_type(read_entry(key), type);
  return entry != nullptr ? entry->value() : nullptr;
}

std::optional<std::string_view> CommandContext::read_string(std::string_view key) {
  const Entry* entry = require_type(read_entry(key), ValueType::string);
  if (entry == nullptr) return std::nullopt;
  return entry->text();
}

Value* CommandContext::write_value(std::string_view name, ValueType type) {
  const HashedKey key = keyspace_.hashed(name);
  Entry* entry = require_type(keyspace_.find(database(), key, FieldExpiry::all), type);
  if (entry == nullptr) return nullptr;
  if (entry->value() != nullptr) {
    keyspace_.touch(*entry);
  } else {
    auto text = std::make_unique<StringValue>(entry->text());
    entry = &keyspace_.put(database(), entry,
                           Entry::of_value(name, std::move(text), entry->deadline()), key.hash);
  }
  return &keyspace_.open_value(database(), *entry, key);
}

Value& CommandContext::put_value(std::string_view name, std::unique_ptr<Value> value) {
  const HashedKey key = keyspace_.hashed(name);
  EntryPtr fresh = Entry::of_value(name, std::move(value), std::nullopt);
  Entry* old = keyspace_.find(database(), key);
  const Entry& entry = keyspace_.put(database(), old, std::move(fresh), key.hash);
  database().drop_metadata(name);
  return keyspace_.open_value(database(), entry, key);
}

void CommandContext::put_string(std::string_view name, std::string_view text) {
  const HashedKey key = keyspace_.hashed(name);
  keyspace_.put_text(database(), keyspace_.find(database(), key), key, text, std::nullopt);
}

bool CommandContext::remove(std::string_view name) {
  const HashedKey key = keyspace_.hashed(name);
  Entry* entry = keyspace_.find(database(), key);
  if (entry != nullptr) keyspace_.remove(database(), *entry, key.hash, Removal::overwritten);
  return entry != nullptr;
}

std::optional<ValueType> CommandContext::type_of(std::string_view key) {
  const Entry* entry = keyspace_.find(database(), keyspace_.hashed(key));
  if (entry == nullptr) return std::nullopt;
  return entry->type();
}

void CommandContext::changed(std::string_view key, std::uint64_t changes) {
  if (changes == 0) return;
  tell_watchers(key);
  add_changes(changes);
}

void CommandContext::tell_watchers(std::string_view key) const {
  keyspace_.watches().key_changed(database(), key);
}

void CommandContext::add_changes(std::uint64_t changes) {
  keyspace_.counters().changes_since_last_save += changes;
}

bool CommandContext::propagating() const { return keyspace_.propagation().active(); }

void CommandContext::propagate(Arguments record) {
  propagate_nothing();
  keyspace_.propagation().add(database().id(), record);
}

UnixMs CommandContext::now() const { return keyspace_.now(); }

bool CommandContext::has_expired(UnixMs deadline) const {
  return origin() == Origin::client && rdbkit::has_expired(deadline, now()) &&
         keyspace_.past_deadlines() != PastDeadlines::ignored;
}

bool CommandContext::is_due(UnixMs deadline) const {
  return origin() == Origin::client && deadline <= now() &&
         (deadline <= 0 || keyspace_.past_deadlines() == PastDeadlines::deleted);
}

Origin CommandContext::origin() const { return keyspace_.origin(); }

void CommandContext::check_string_length(std::uint64_t length) const {
  if (length <= settings().proto_max_bulk_len || origin() == Origin::master) return;
  if (origin() != Origin::log) {
    fail_command("ERR string exceeds maximum allowed size (proto-max-bulk-len)");
  }
  // A loading server would obey the record, so skipping it would lose data.
  throw Error{ErrorKind::limit,
              "a string of " + std::to_string(length) + " bytes is beyond proto-max-bulk-len"}
      .with_advice("set proto-max-bulk-len as the server had it");
}

FunctionLibraries& CommandContext::functions() const { return keyspace_.dataset().functions; }

const PayloadCodec& CommandContext::payload_codec() const {
  const PayloadCodec* codec = keyspace_.payload_codec();
  if (codec == nullptr) fail_command("ERR payloads need rdbkit::rdb::enable_payloads()");
  return *codec;
}

Database& CommandContext::database() const { return session_.database(); }

}  // namespace rdbkit
