#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "libcore/base/text.hpp"
#include "libcore/commands/command.hpp"
#include "libcore/commands/reply_writer.hpp"
#include "libcore/flow/expiry_rule.hpp"
#include "libcore/keyspace/origin.hpp"
#include "libcore/values/string_value.hpp"

namespace rdbkit {

class Database;
class Entry;
class FunctionLibraries;
class Keyspace;
class PayloadCodec;
class Session;

/// Ends a command with an error reply, which replaces whatever it had replied so far.
/// It never leaves the engine. Check the arguments before changing anything.
class CommandError : public std::exception {
 public:
  /// `text` starts with its code: "ERR no such key".
  explicit CommandError(std::string text) : text_(std::move(text)) {}
  const char* what() const noexcept override { return text_.c_str(); }
  const std::string& text() const { return text_; }

 private:
  std::string text_;
};

namespace errors {
inline constexpr std::string_view syntax = "ERR syntax error";
inline constexpr std::string_view wrong_type =
    "WRONGTYPE Operation against a key holding the wrong kind of value";
inline constexpr std::string_view not_integer = "ERR value is not an integer or out of range";
inline constexpr std::string_view not_float = "ERR value is not a valid float";
inline constexpr std::string_view not_positive = "ERR value is out of range, must be positive";
inline constexpr std::string_view no_such_key = "ERR no such key";
inline constexpr std::string_view overflow = "ERR increment or decrement would overflow";
}  // namespace errors

/// Throws CommandError.
[[noreturn]] void fail_command(std::string_view text);

std::string wrong_arity_text(std::string_view command);

/// All that a handler sees: its arguments, its reply, and the selected database.
///
/// Lookups expire the key, and on a master its fields, first; they throw WRONGTYPE for another
/// type. A value stays at its address until its key is removed or overwritten. When the command
/// ends, also by an error, each value that was handed out for writing is accounted for, its field
/// deadlines are scheduled, and its key is removed if it is void. `key` must last until then.
class CommandContext {
 public:
  CommandContext(Session& session, const CommandSpec& command, Arguments words,
                 ReplyWriter& writer);

  /// args[0] is the command's name. Their number fits the arity.
  const Arguments args;
  ReplyWriter& reply;

  // Arguments

  std::string_view name() const { return command_.name; }
  bool is(std::size_t index, std::string_view word) const {
    return index < args.size() && equals_ignoring_case(args[index], word);
  }
  /// These three fail with a syntax error if `index` is past the end.
  std::string_view arg(std::size_t index) const {
    if (index >= args.size()) fail_command(errors::syntax);
    return args[index];
  }
  std::int64_t integer(std::size_t index, std::string_view error = errors::not_integer) const {
    const auto value = parse_integer(arg(index));
    if (!value) fail_command(error);
    return *value;
  }
  double real(std::size_t index, std::string_view error = errors::not_float) const;
  /// "ERR wrong number of arguments for 'name' command"; for a subcommand, 'name|subcommand'.
  [[noreturn]] void fail_arity(std::string_view subcommand = {}) const;
  /// For args[1].
  [[noreturn]] void fail_unknown_subcommand() const;

  // Values

  /// Counts a hit or a miss. Null if the key is absent.
  template <class T>
  const T* read(std::string_view key) {
    return static_cast<const T*>(read_value(key, T::static_type));
  }
  /// Null if the key is absent.
  template <class T>
  T* write(std::string_view key) {
    return static_cast<T*>(write_value(key, T::static_type));
  }
  /// If the key is absent, adds it as T(arguments...).
  template <class T, class... A>
  T& write_or_create(std::string_view key, A&&... arguments) {
    T* found = write<T>(key);
    return found != nullptr ? *found : put(key, std::make_unique<T>(std::forward<A>(arguments)...));
  }
  /// Replaces whatever the key holds, and drops its deadline. The value stays open for writing.
  template <class T>
  T& put(std::string_view key, std::unique_ptr<T> value) {
    return static_cast<T&>(put_value(key, std::move(value)));
  }
  /// Removes a key of any type, as a side effect of the command. False if it was absent.
  bool remove(std::string_view name);
  /// Neither counts as a read nor refreshes the key.
  std::optional<ValueType> type_of(std::string_view key);

  /// Strings are read with this, never with read<StringValue>(); write<StringValue>() changes one
  /// in place. The view lasts until the key is next written.
  std::optional<std::string_view> read_string(std::string_view key);
  /// Like put(). `text` may lie in the key's old value.
  void put_string(std::string_view name, std::string_view text);

  // Effects

  /// Every write must call this: it aborts the transactions that watch the key and raises the dirty
  /// counter. A command that raises the counter is propagated as typed, unless it calls
  /// propagate().
  void changed(std::string_view key, std::uint64_t changes = 1);
  /// For a write that watchers see although the dirty counter may not.
  void tell_watchers(std::string_view key) const;
  /// Raises the dirty counter for a change that watchers do not see.
  void add_changes(std::uint64_t changes = 1);

  /// False if nobody listens, so that a command can skip building its records.
  bool propagating() const;
  /// Propagates a copy of `record` in place of the command. Several make a transaction.
  void propagate(Arguments record);
  void propagate(std::initializer_list<std::string_view> record) {
    propagate(Arguments{record.begin(), record.size()});
  }
  /// Keeps the command itself from being propagated.
  void propagate_nothing() { propagates_as_typed_ = false; }
  bool propagates_as_typed() const { return propagates_as_typed_; }

  // Surroundings

  /// It stands still during a command or a transaction.
  UnixMs now() const;
  Origin origin() const;
  /// Whether this command must take a field with this deadline to be gone. On a master the lookup
  /// has already removed such fields; a replica keeps them and hides them from its clients.
  bool has_expired(UnixMs deadline) const;
  /// Whether setting this deadline deletes at once. For a client, one of 0 or less always does.
  bool is_due(UnixMs deadline) const;

  const ValueEnvironment& environment() const { return environment_; }
  const Server& server() const { return environment_.profile.server; }
  const Settings& settings() const { return environment_.profile.settings; }
  const EncodingLimits& limits() const { return environment_.limits(); }
  Random& random() const { return environment_.random; }
  /// Fails unless a string may be this long.
  void check_string_length(std::uint64_t length) const;

  FunctionLibraries& functions() const;
  /// Fails if the engine was given none.
  const PayloadCodec& payload_codec() const;

  // For the commands on keys, databases and transactions.

  Session& session() const { return session_; }
  Keyspace& keyspace() const { return keyspace_; }
  Database& database() const;
  /// Counts a hit or a miss, and refreshes the key.
  Entry* read_entry(std::string_view key);

 private:
  const Value* read_value(std::string_view key, ValueType type);
  Value* write_value(std::string_view name, ValueType type);
  Value& put_value(std::string_view name, std::unique_ptr<Value> value);

  Session& session_;
  Keyspace& keyspace_;
  const CommandSpec& command_;
  const ValueEnvironment& environment_;
  bool propagates_as_typed_ = true;
};

}  // namespace rdbkit
