#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "aof/log/command_sink.hpp"
#include "jobs/live/source_node.hpp"

/// Following a server that refuses a sync. Its keyspace notifications say which keys have changed,
/// but not how.
namespace rdbkit::jobs {

/// The channels to subscribe to. Throws Error if the server's settings leave changes unreported.
std::string notification_pattern(SourceNode& node);

struct Notification {
  std::uint32_t db = 0;
  std::string_view key;
  /// False if the key or a field has only expired.
  bool is_write = true;
};

/// Nothing unless the message reports a change.
std::optional<Notification> parse_notification(aof::Words message);

/// What a server's statistics show of the changes that no notification reports.
struct SilentChanges {
  std::uint64_t flushes = 0;
  std::uint64_t swaps = 0;
  /// Calls of common commands that bring a notification whenever they succeed.
  std::uint64_t writes = 0;
  /// Calls of SET, which brings none if its condition fails.
  std::uint64_t sets = 0;
  /// Changes of any kind since the server last saved.
  std::uint64_t unsaved = 0;
};

/// All 0 if the server denies INFO.
SilentChanges count_silent_changes(SourceNode& node);

/// Notices when a server stops sending notifications, or has never sent any.
class NotificationWatch {
 public:
  explicit NotificationWatch(const SilentChanges& at_start) : before_(at_start) {}

  /// Takes every message, in order.
  void see(aof::Words message) { ++(message[0] == "pong" ? pongs_ : notifications_); }
  std::uint64_t pongs() const { return pongs_; }
  /// Call now and then. Throws Error if changes are going unreported.
  void check(SourceNode& node, const SilentChanges& now);

 private:
  std::uint64_t pongs_ = 0;
  std::uint64_t notifications_ = 0;
  /// The server's counts at an earlier check, and the notifications that had come by then.
  SilentChanges before_;
  std::uint64_t notifications_before_ = 0;
  /// The server has taken writes since, whose notifications are due by this many pongs.
  std::optional<std::uint64_t> due_at_pongs_;
};

}  // namespace rdbkit::jobs
