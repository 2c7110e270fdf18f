#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "libcore/encoding/stream_id.hpp"
#include "rdbkit/clock.hpp"

namespace rdbkit {

/// What Redis 7.0 added to a stream's state.
struct StreamHistory {
  StreamId first_id;
  StreamId max_deleted_id;
  std::uint64_t entries_added = 0;
};

struct StreamState {
  std::uint64_t length = 0;
  StreamId last_id;
  /// Missing from a version 1 stream.
  std::optional<StreamHistory> history;
  /// How many calls of ValueSink::stream_group() follow.
  std::uint64_t group_count = 0;
};

struct PendingEntry {
  StreamId id;
  UnixMs delivery_time = 0;
  std::uint64_t delivery_count = 0;
};

struct StreamConsumer {
  static constexpr UnixMs never_active = -1;

  std::string name;
  UnixMs seen_time = 0;
  /// Before version 3 a stream has none, and it is the seen time.
  UnixMs active_time = never_active;
  std::vector<StreamId> pending;
};

struct StreamGroup {
  std::string name;
  StreamId last_delivered;
  /// Missing when unknown, and from a version 1 stream.
  std::optional<std::uint64_t> entries_read;
  /// In ascending order. Each belongs to one consumer at most.
  std::vector<PendingEntry> pending;
  std::vector<StreamConsumer> consumers;
  /// Pending entries released by XNACK, in the order of their release.
  std::vector<StreamId> nacked;
};

/// The record that lets XADD recognise a repeated message, from Redis 8.6.
struct StreamIdempotency {
  struct Message {
    std::string idempotent_id;
    StreamId entry;
    friend bool operator==(const Message&, const Message&) = default;
  };
  struct Producer {
    std::string id;
    std::vector<Message> messages;
    friend bool operator==(const Producer&, const Producer&) = default;
  };

  std::uint64_t window_seconds = 100;
  std::uint64_t max_ids = 100;
  std::vector<Producer> producers;
  std::uint64_t adds = 0;
  std::uint64_t duplicates = 0;

  friend bool operator==(const StreamIdempotency&, const StreamIdempotency&) = default;
};

}  // namespace rdbkit
