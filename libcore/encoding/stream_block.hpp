#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "libcore/encoding/listpack.hpp"
#include "libcore/encoding/stream_id.hpp"

namespace rdbkit {

/// Walks one block of a stream: a listpack whose entries are stored relative to a base id and to
/// the field names in the block's header. Checks everything; throws Error with kind `damaged`.
class StreamBlockCursor {
 public:
  static constexpr std::int64_t deleted_flag = 1;
  static constexpr std::int64_t same_fields_flag = 2;

  /// Starts on a block. One cursor can walk many, which saves allocations.
  void open(StreamId base, std::string_view block);

  /// As the header states them; the last call of next() checks both.
  std::uint64_t live_count() const { return live_count_; }
  std::uint64_t deleted_count() const { return deleted_count_; }

  /// Moves to the next entry, deleted ones included. False at the end.
  bool next();

  StreamId id() const { return id_; }
  bool is_deleted() const { return deleted_; }
  /// Field, value, field, value...
  std::span<const Element> fields_and_values() const { return items_; }

 private:
  std::int64_t next_integer();
  std::uint64_t next_count();

  std::optional<listpack::Cursor> entries_;
  StreamId base_;
  StreamId id_;
  bool deleted_ = false;
  std::uint64_t live_count_ = 0;
  std::uint64_t deleted_count_ = 0;
  std::uint64_t live_seen_ = 0;
  std::uint64_t deleted_seen_ = 0;
  std::vector<Element> shared_fields_;
  std::vector<Element> items_;
};

}  // namespace rdbkit
