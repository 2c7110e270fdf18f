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
  /// False if a field has only expired.
  bool is_write = true;
};

/// Nothing unless the message reports a change that the target does not make by itself.
std::optional<Notification> parse_notification(aof::Words message);

/// What a server's statistics show of the changes that no notification reports.
struct SilentChanges {
  std::uint64_t flushes = 0;
  std::uint64_t swaps = 0;
  /// Calls of the commonest writing commands, which every server reports if it reports anything.
  std::uint64_t writes = 0;
};

/// All 0 if the server denies INFO.
SilentChanges count_silent_changes(SourceNode& node);

Error notifications_are_off(const SourceNode& node, std::string_view cause);

}  // namespace rdbkit::jobs
