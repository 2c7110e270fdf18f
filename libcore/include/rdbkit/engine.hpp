#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "rdbkit/clock.hpp"
#include "rdbkit/config.hpp"
#include "rdbkit/file_system.hpp"
#include "rdbkit/propagation_sink.hpp"
#include "rdbkit/reply.hpp"
#include "rdbkit/role.hpp"
#include "rdbkit/statistics.hpp"

namespace rdbkit {

class Keyspace;
class Session;

/// What an engine is given besides its settings. The clock and the file system must outlive it.
struct EngineOptions {
  Role role = Role::master;
  /// The server whose defaults it takes and whose files it writes, such as "valkey-9.1".
  /// Empty means the newest Redis that rdbkit knows.
  std::string server;
  const Clock* clock = &system_clock();
  FileSystem* file_system = &system_file_system();
  /// Fixes every random choice and the order of keys. Leave it empty outside tests and
  /// simulations: whoever knows it can craft keys that collide.
  std::optional<std::uint64_t> seed;
};

/// One caller's selected database, transaction and watched keys. It starts in database 0, and must
/// be destroyed before its engine.
class Client {
 public:
  Client(Client&& other) noexcept;
  Client& operator=(Client&& other) noexcept;
  ~Client();

  /// Runs a command, given as its name and arguments. A command's own failure is an error reply.
  /// Only std::bad_alloc and what the propagation sink throws come out as exceptions; the command
  /// may then have taken effect in whole or in part.
  Reply execute(std::span<const std::string_view> command);
  Reply execute(std::initializer_list<std::string_view> command);

 private:
  friend class Engine;
  explicit Client(std::unique_ptr<Session> session);

  std::unique_ptr<Session> session_;
};

/// A cache that answers Redis commands, with expiry, eviction and background freeing.
///
/// Engines share nothing with each other. An engine and its clients are for one thread at a time.
/// One that has been moved from can only be assigned to or destroyed.
class Engine {
 public:
  /// Throws Error with kind `usage` for an unknown server.
  explicit Engine(const Config& config = {}, const EngineOptions& options = {});
  Engine(Engine&& other) noexcept;
  Engine& operator=(Engine&& other) noexcept;
  /// Finishes the pending background jobs first.
  ~Engine();

  /// Client::execute() on a client that the engine keeps.
  Reply execute(std::span<const std::string_view> command);
  Reply execute(std::initializer_list<std::string_view> command);
  Client connect();

  /// Runs a record that a master's PropagationSink received. It sees expired keys, and neither the
  /// replica role nor `maxmemory` refuses it.
  Reply apply(std::uint32_t db, std::span<const std::string_view> record);

  /// The periodic work: one expiry cycle, unfinished eviction, and resizing of tables. Call it `hz`
  /// times a second (10 by default). The expiry cycle may take a quarter of that period.
  void tick();
  /// Optional, for each turn of an event loop: resumes an eviction that ran out of time and, while
  /// expiry is behind, runs its 1 ms fast cycle. Otherwise it returns at once.
  void between_events();

  Role role() const;
  /// A replica that becomes master starts to expire what it has kept.
  void set_role(Role role);

  /// Changes a setting, as Config::set() takes it. If that throws, nothing changes.
  void configure(std::string_view name, std::string_view value);

  /// Sends every later change to `sink`, until it is replaced. Null stops propagation.
  void propagate_to(PropagationSink* sink);

  Statistics statistics() const;
  /// Asks the system and the allocator, which takes some microseconds.
  MemoryReport memory() const;

  /// Returns when the background workers have nothing left to do.
  void wait_for_background();

 private:
  friend Keyspace& keyspace_of(Engine& engine);
  friend const Keyspace& keyspace_of(const Engine& engine);

  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rdbkit
