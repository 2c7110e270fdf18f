#include "libcore/commands/session.hpp"

#include <utility>

#include "libcore/commands/command_context.hpp"
#include "libcore/commands/command_table.hpp"

namespace rdbkit {
namespace {

std::string unknown_command_text(Arguments words) {
  constexpr std::size_t longest = 128;
  const std::string_view name = words.empty() ? "" : words[0].substr(0, longest);
  std::string text = "ERR unknown command '" + std::string{name} + "'";
  std::string shown;
  for (std::size_t i = 1; i < words.size() && shown.size() < longest; ++i) {
    shown += "'" + std::string{words[i].substr(0, longest - shown.size())} + "' ";
  }
  return shown.empty() ? text : text + ", with args beginning with: " + shown;
}

bool is_exec(const CommandSpec* command) { return command != nullptr && command->name == "exec"; }

}  // namespace

Reply Session::execute(Arguments words) {
  Reply reply;
  ReplyWriter writer{reply};
  execute(words.empty() ? nullptr : find_command(words[0]), words, writer);
  return reply;
}

bool Session::execute(const CommandSpec* command, Arguments words, ReplyWriter& reply) {
  keyspace_.begin(origin_);
  if (auto text = refusal(command, words)) return refuse(command, std::move(*text), reply);

  if (transaction_ && !command->has(command_flag::never_queued)) {
    transaction_->queue.push_back({command, database_->id(), {words.begin(), words.end()}});
    transaction_->flags |= command->flags_for(words);
    reply.status("QUEUED");
    return true;
  }
  const bool succeeded = run(*command, words, reply);
  keyspace_.propagation().send_as_transaction();
  return succeeded;
}

std::optional<std::string> Session::refusal(const CommandSpec* command, Arguments words) {
  if (command == nullptr) return unknown_command_text(words);
  if (!fits_arity(command->arity, words.size())) return wrong_arity_text(command->name);
  if (origin_ != Origin::client) return std::nullopt;
  return refusal_of_client(*command, words);
}

std::optional<std::string> Session::refusal_of_client(const CommandSpec& command, Arguments words) {
  const Evictor::Outcome memory = keyspace_.evictor().make_room();
  keyspace_.propagation().send_separately();

  const unsigned flags =
      transaction_ && is_exec(&command) ? transaction_->flags : command.flags_for(words);
  if (memory == Evictor::Outcome::out_of_memory && command_flag::has(flags, command_flag::grows)) {
    return "OOM command not allowed when used memory > 'maxmemory'.";
  }
  if (keyspace_.role() == Role::replica && command_flag::has(flags, command_flag::writes)) {
    return "READONLY You can't write against a read only replica.";
  }
  return std::nullopt;
}

bool Session::refuse(const CommandSpec* command, std::string text, ReplyWriter& reply) {
  if (is_exec(command)) {
    transaction_.reset();
    unwatch();
    constexpr std::string_view plain_code = "ERR ";
    if (text.starts_with(plain_code)) text.erase(0, plain_code.size());
    text.insert(0, "EXECABORT Transaction discarded because of: ");
  } else if (transaction_) {
    transaction_->spoilt = true;
  }
  last_error_ = std::move(text);
  reply.replace_with_error(last_error_);
  return false;
}

bool Session::run(const CommandSpec& command, Arguments words, ReplyWriter& reply) {
  const std::uint64_t changes_before = keyspace_.counters().changes_since_last_save;
  CommandContext context{*this, command, words, reply};
  bool succeeded = true;
  try {
    command.handler(context);
  } catch (const CommandError& error) {
    succeeded = false;
    last_error_ = error.text();
    reply.replace_with_error(last_error_);
  } catch (...) {
    keyspace_.close_values();
    throw;
  }
  keyspace_.close_values();
  if (context.propagates_as_typed() &&
      keyspace_.counters().changes_since_last_save != changes_before) {
    keyspace_.propagation().add(database_->id(), words);
  }
  return succeeded;
}

void Session::begin_transaction() {
  if (transaction_) fail_command("ERR MULTI calls can not be nested");
  transaction_ = Transaction{};
}

void Session::commit_transaction(ReplyWriter& reply) {
  if (!transaction_) fail_command("ERR EXEC without MULTI");
  const Transaction transaction = std::move(*transaction_);
  const bool watch_broken = keyspace_.watches().is_broken(watched_, keyspace_.now());
  discard_transaction();
  if (transaction.spoilt)
    fail_command("EXECABORT Transaction discarded because of previous errors.");
  if (watch_broken) return reply.nil();

  reply.array(transaction.queue.size());
  for (const Transaction::Queued& queued : transaction.queue) {
    // A client changes database with a queued SELECT. A master's records each carry their own.
    if (origin_ == Origin::master) select(queued.db);
    const std::vector<std::string_view> words(queued.words.begin(), queued.words.end());
    Reply result;
    ReplyWriter writer = reply.wanted() ? ReplyWriter{result} : ReplyWriter{};
    run(*queued.command, words, writer);
    reply.append(std::move(result));
  }
}

void Session::discard_transaction() {
  if (!transaction_) fail_command("ERR DISCARD without MULTI");
  transaction_.reset();
  unwatch();
}

void Session::watch(std::string_view key) {
  if (transaction_) fail_command("ERR WATCH inside MULTI is not allowed");
  keyspace_.watches().add(watched_, *database_, key, keyspace_.now());
}

}  // namespace rdbkit
