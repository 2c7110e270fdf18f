#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace rdbkit {

/// Receives an engine's changes as commands that give the same result whenever they are run:
/// deadlines are absolute, random choices have been made, and each expired or evicted key has its
/// DEL or UNLINK. It is called on the engine's thread, and must not call that engine.
class PropagationSink {
 public:
  virtual ~PropagationSink() = default;

  /// A command for database `db`; SELECT never comes. The views last for the call only.
  /// Records that belong together come between a MULTI and an EXEC record.
  virtual void record(std::uint32_t db, std::span<const std::string_view> words) = 0;

  /// Follows the last record of a command, a transaction or a round of expiry or eviction, before
  /// any reply is returned. This is the place to flush or to sync.
  virtual void commit() {}

  /// Ends every Engine::tick(), for work that is due even when nothing is written.
  virtual void tick() {}
};

}  // namespace rdbkit
