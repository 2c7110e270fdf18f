#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "rdbkit/engine.hpp"

namespace rdbkit::aof {

/// What replaying a log did.
struct Recovery {
  /// In the engine afterwards. Expired keys count: they go with the next tick() or lookup.
  std::uint64_t keys = 0;
  /// Commands replayed after the base.
  std::uint64_t records = 0;
  /// Those of them that failed and were skipped, as on a server.
  std::uint64_t failed_records = 0;
  /// The log ended inside a record or a transaction, which was dropped.
  bool had_torn_tail = false;
  /// One printable line for each thing that a person should know.
  std::vector<std::string> warnings;
};

/// Replaces the engine's data with that of a log, which is left as it is: a directory with a
/// manifest, or a single file, perhaps compressed. Nothing is propagated. Also enables payloads,
/// as rdb::load() does.
///
/// Throws Error, after which the engine is empty: kind `damaged` for a broken log, `unsupported`
/// for a script or a module's command, `system` if a file cannot be read.
Recovery load(Engine& engine, const std::filesystem::path& path);

/// Keeps an engine's changes in a multi-part log, from which the engine can start again, as can
/// a server that has the commands that were used. It follows the engine's settings `appendfsync`,
/// `appendfilename`, `aof-use-rdb-preamble`, `aof-timestamp-enabled` and `aof-load-truncated`.
///
/// A change is written before its command returns, so it survives the process. It survives a power
/// cut at once under `appendfsync always`, and under `everysec` within about a second, provided
/// that the engine gets its tick().
///
/// If writing or syncing fails, the log has fallen behind the engine. That command or tick(), and
/// every later one that changes something, throws Error with kind `system` although it takes
/// effect in memory, until rewrite() succeeds.
///
/// It is the engine's propagation sink, is for the engine's thread, and must be destroyed first.
class Log {
 public:
  /// If `directory` holds a log, load()s it and cuts off a torn tail. If it is absent or empty,
  /// starts a log there with the data that the engine has.
  ///
  /// Throws as load() does; with kind `usage` if the directory holds something else, and `system`
  /// if another Log has it open.
  Log(Engine& engine, const std::filesystem::path& directory);
  Log(const Log&) = delete;
  Log& operator=(const Log&) = delete;
  /// Syncs, and ignores a failure. Call sync() first to hear of one.
  ~Log();

  /// All zero for a new log.
  const Recovery& recovery() const;

  /// Bytes appended since the last rewrite, by which to judge when the next is due.
  std::uint64_t appended_bytes() const;

  /// Replaces the log with a base that holds the engine's present data. It blocks as long as
  /// rdb::save() would. If it throws Error or the machine stops, the old or the new log is whole.
  void rewrite();

  /// Makes every change so far survive a power cut, whatever `appendfsync` says.
  void sync();

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace rdbkit::aof
