#include "libcore/flow/stream_history.hpp"

#include "libcore/encoding/stream_block.hpp"

namespace rdbkit {

std::optional<std::uint64_t> estimate_entries_read(StreamId id, std::uint64_t length,
                                                   StreamId last_id, const StreamHistory& history) {
  if (history.entries_added == 0) return 0;
  if (id > last_id) return std::nullopt;
  if (length == 0 || id == last_id) return history.entries_added;
  const bool has_gaps =
      history.max_deleted_id != StreamId{} && history.max_deleted_id >= history.first_id;
  if (has_gaps || id > history.first_id) return std::nullopt;
  return history.entries_added - length + (id == history.first_id ? 1 : 0);
}

void StreamUpgrade::see_block(StreamId base, std::string_view listpack) {
  if (first_id_) return;
  StreamBlockCursor entries;
  entries.open(base, listpack);
  while (!first_id_ && entries.next()) {
    if (!entries.is_deleted()) first_id_ = entries.id();
  }
}

const StreamHistory& StreamUpgrade::history(const StreamState& state) {
  state_ = state;
  derived_ = !state.history;
  if (derived_) {
    // Servers record the highest possible id as the first one of an empty stream.
    const StreamId first_id = first_id_.value_or(StreamId{UINT64_MAX, UINT64_MAX});
    state_.history = StreamHistory{first_id, StreamId{}, state.length};
  }
  return *state_.history;
}

std::optional<std::uint64_t> StreamUpgrade::entries_read(const StreamGroup& group) const {
  if (!derived_) return group.entries_read;
  return estimate_entries_read(group.last_delivered, state_.length, state_.last_id,
                               *state_.history);
}

}  // namespace rdbkit
