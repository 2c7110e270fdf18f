#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/flow/stream_parts.hpp"

namespace rdbkit {

/// How many entries had been added when `id` was the last, or nothing if deletions hide that.
std::optional<std::uint64_t> estimate_entries_read(StreamId id, std::uint64_t length,
                                                   StreamId last_id, const StreamHistory& history);

/// Derives what a version 1 stream lacks, as a server does when it loads one, and leaves later
/// versions as they are. Show it one stream's parts in the order in which they flow.
class StreamUpgrade {
 public:
  /// Costs nothing once a live entry has been seen.
  void see_block(StreamId base, std::string_view listpack);
  /// For sinks that take entries, not blocks.
  void see_entry(StreamId id) {
    if (!first_id_) first_id_ = id;
  }

  /// The stream's own history, or the derived one.
  const StreamHistory& history(const StreamState& state);
  /// Call after history(). Nothing means unknown.
  std::optional<std::uint64_t> entries_read(const StreamGroup& group) const;

 private:
  std::optional<StreamId> first_id_;
  StreamState state_;
  bool derived_ = false;
};

}  // namespace rdbkit
