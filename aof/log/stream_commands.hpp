#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "aof/log/command_sink.hpp"
#include "libcore/flow/stream_history.hpp"
#include "libcore/flow/stream_parts.hpp"
#include "libcore/io/spool.hpp"
#include "libcore/profile/server.hpp"

namespace rdbkit::aof {

/// Gathers a stream, then writes the commands that build it.
///
/// An entry can be pending after it was deleted, but XCLAIM takes only entries that exist. So a
/// stand-in is added under each such id, claimed, and removed. Those ids are known only from the
/// groups, which flow last: that is why the entries wait in a spool. The same goes for the entries
/// that XIDMPRECORD names.
class StreamCommands {
 public:
  StreamCommands(const Server& target, CommandSink& out);

  void clear();
  void add_block(StreamId base, std::string_view listpack);
  void set_state(const StreamState& state) { state_ = state; }
  void add_group(const StreamGroup& group) { groups_.push_back(group); }
  void set_idempotency(const StreamIdempotency& idempotency);

  /// Appends to `omissions` whatever no command can express.
  void write(std::string_view key, std::vector<std::string>& omissions);

 private:
  bool can_have_entry(StreamId id) const { return id > StreamId{} && id <= state_.last_id; }
  std::vector<StreamId> cited_ids() const;
  void write_entries(const std::vector<StreamId>& cited);
  void write_stand_in(StreamId id);
  void write_group(const StreamGroup& group, std::vector<std::string>& omissions);
  void remove_stand_ins();
  void write_counters(std::vector<std::string>& omissions);
  void write_idempotency(std::vector<std::string>& omissions);

  /// The newest stream record that the target reads.
  unsigned version_;
  bool can_create_consumers_;
  bool can_record_idempotent_ids_;
  CommandSink* out_;
  std::string_view key_;
  WordBuffer command_;

  Spool blocks_;
  StreamUpgrade upgrade_;
  StreamState state_;
  std::vector<StreamGroup> groups_;
  std::optional<StreamIdempotency> idempotency_;

  std::uint64_t live_entries_ = 0;
  std::uint64_t leading_stand_ins_ = 0;
  std::vector<StreamId> later_stand_ins_;
};

}  // namespace rdbkit::aof
