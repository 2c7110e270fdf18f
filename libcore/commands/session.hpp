#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "libcore/commands/command.hpp"
#include "libcore/commands/disputed_rule.hpp"
#include "libcore/commands/reply_writer.hpp"
#include "libcore/keyspace/keyspace.hpp"

namespace rdbkit {

/// Runs the commands of one client, master or log, and holds what lasts from one to the next:
/// the selected database, the open transaction and the watched keys.
class Session {
 public:
  Session(Keyspace& keyspace, Origin origin)
      : keyspace_(keyspace), origin_(origin), database_(&keyspace.database(0)) {}
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() { unwatch(); }

  /// `command` is what find_command() gave for the first word, and may be null.
  /// Returns false if the reply is an error, which last_error() then has.
  bool execute(const CommandSpec* command, Arguments words, ReplyWriter& reply);
  Reply execute(Arguments words);
  const std::string& last_error() const { return last_error_; }

  Keyspace& keyspace() const { return keyspace_; }
  /// To prefetch a key, give Keyspace::hashed() to the prefetch calls of this database's keys().
  Database& database() const { return *database_; }
  void select(std::uint32_t db) { database_ = &keyspace_.database(db); }

  /// Makes a log's commands take a hash field for absent once its deadline has passed, as Redis
  /// does while it loads. The field stays, and can still be given a later deadline.
  void overlook_past_fields() { overlooks_past_fields_ = true; }
  /// Whether a field with that deadline is overlooked.
  bool overlooks_field(UnixMs deadline) {
    const bool overlooks = overlooks_past_fields_ && has_expired(deadline, keyspace_.now());
    if (overlooks) meet(disputed::past_field);
    return overlooks;
  }

  /// Whether a script is sending the commands. It must get the same replies whenever it runs.
  bool serves_script() const { return serves_script_; }
  void serve_script(bool serves) { serves_script_ = serves; }

  /// A command says so when its result depends on the server.
  void meet(const DisputedRule& rule) { met_rule_ = &rule; }
  /// The rule that was met since the last call, or null.
  const DisputedRule* take_met_rule() { return std::exchange(met_rule_, nullptr); }

  // What the transaction commands do. They throw CommandError.

  void begin_transaction();
  void commit_transaction(ReplyWriter& reply);
  void discard_transaction();
  void watch(std::string_view key);
  void unwatch() { keyspace_.watches().clear(watched_); }

 private:
  struct Transaction {
    struct Queued {
      const CommandSpec* command;
      std::uint32_t db;
      std::vector<std::string> words;
    };
    std::vector<Queued> queue;
    /// The flags of all its commands together.
    unsigned flags = 0;
    /// A command was refused while it was being queued.
    bool spoilt = false;
  };

  std::optional<std::string> refusal(const CommandSpec* command, Arguments words);
  std::optional<std::string> refusal_of_client(const CommandSpec& command, Arguments words);
  bool refuse(const CommandSpec* command, std::string text, ReplyWriter& reply);
  bool run(const CommandSpec& command, Arguments words, ReplyWriter& reply);

  Keyspace& keyspace_;
  Origin origin_;
  Database* database_;
  std::optional<Transaction> transaction_;
  WatchList watched_;
  std::string last_error_;
  bool overlooks_past_fields_ = false;
  bool serves_script_ = false;
  const DisputedRule* met_rule_ = nullptr;
};

}  // namespace rdbkit
