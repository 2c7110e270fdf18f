#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "libcore/commands/command_context.hpp"
#include "libcore/containers/direction.hpp"
#include "libcore/values/stream_value.hpp"

/// What the families of stream commands share.
namespace rdbkit::streams {

/// Where servers give different results for the same stream command.
struct Rules {
  /// Claiming a pending entry that has been deleted drops it, instead of handing it over.
  bool claims_drop_deleted = false;
  /// A claim creates its consumer even if it wins nothing.
  bool empty_claims_create_consumer = false;
  /// XSETID refuses an id below the highest deleted one.
  bool guards_deleted_ids = false;
  /// ENTRIESREAD is cut down to the number of entries ever added.
  bool caps_entries_read = false;
  /// XGROUP takes ENTRIESREAD.
  bool counts_entries_read = false;
};

Rules rules_of(const Server& server);

// Arguments

/// "ms" or "ms-sequence".
std::optional<StreamId> parse_id(std::string_view text, std::uint64_t missing_sequence = 0);
/// These fail the command on bad input.
StreamId id_from(std::string_view text);
/// Also takes "-" and "+".
StreamId bound_from(std::string_view text, std::uint64_t missing_sequence = 0);
/// A bound that "(" makes exclusive.
StreamId range_start_from(std::string_view text);
StreamId range_end_from(std::string_view text);
/// Fails unless every word is an id, so that a command can then act on each in turn.
void check_ids(Arguments ids);

std::optional<StreamId> successor(StreamId id);
std::optional<ReferencePolicy> parse_reference_policy(std::string_view word);

// Groups

struct OpenGroup {
  std::string_view key;
  std::string_view name;
  StreamValue& stream;
  ConsumerGroup& group;
};

/// Looks a group up for writing. Nothing if the key or the group is missing.
std::optional<OpenGroup> find_group(CommandContext& c, std::string_view key, std::string_view name);
OpenGroup require_group(CommandContext& c, std::string_view key, std::string_view name);
[[noreturn]] void fail_without_group(std::string_view key, std::string_view name,
                                     std::string_view detail = {});
/// For a key that is known to exist.
[[noreturn]] void fail_unknown_group(std::string_view key, std::string_view name);

/// The time from `then` to now, and never less than 0.
std::int64_t idle_time(const CommandContext& c, UnixMs then);
/// A count that XNACK FATAL has set stays at its maximum.
inline std::uint64_t one_more_delivery(std::uint64_t count) {
  return count < INT64_MAX ? count + 1 : count;
}

// These change a group. What they propagate has the same effect whenever it is replayed.

/// Finds or creates the consumer, and marks it as seen now.
Consumer& attend(CommandContext& c, const OpenGroup& open, std::string_view name);
/// Stores a delivery, which must have an owner.
void deliver(CommandContext& c, const OpenGroup& open, const Delivery& delivery);
void propagate_position(CommandContext& c, const OpenGroup& open);

// Replies

void reply_id(ReplyWriter& reply, StreamId id);
void reply_fields(ReplyWriter& reply, std::span<const Element> fields_and_values);
/// Up to `limit` entries, not wrapped in an array. Returns how many.
std::uint64_t reply_entries(ReplyWriter& reply, const StreamValue& stream, StreamRange range,
                            std::uint64_t limit = UINT64_MAX,
                            Direction direction = Direction::forwards);

}  // namespace rdbkit::streams
