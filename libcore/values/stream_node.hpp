#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "libcore/encoding/stream_id.hpp"

namespace rdbkit {

/// One block of a stream, editable, in the layout that a dump holds.
///
/// The listpack starts with the live count, the deleted count, the shared field names (counted)
/// and a 0. An entry is its flags, its id as two differences from the base, its values (or its own
/// counted fields and values) and how many elements all that took. Deleting only sets a flag.
class StreamNode {
 public:
  /// An empty block whose shared field names are those of `fields_and_values`.
  StreamNode(StreamId base, std::span<const std::string_view> fields_and_values);
  /// Copies a block. Throws Error with kind `damaged`, here or when a bad entry is reached.
  StreamNode(StreamId base, std::string_view listpack);

  StreamId base() const { return base_; }
  std::string_view bytes() const { return bytes_; }
  std::size_t capacity() const { return bytes_.capacity(); }
  std::uint64_t live_count() const { return live_; }
  std::uint64_t deleted_count() const { return deleted_; }

  bool contains(StreamId id) const;
  std::optional<StreamId> first_live_id() const;
  /// Of the last entry, even a deleted one.
  StreamId last_id() const;

  void append(StreamId id, std::span<const std::string_view> fields_and_values);
  /// Gives back the room kept for appending.
  void seal() { bytes_.shrink_to_fit(); }

  enum class Verdict { keep, remove, stop };

  /// Asks `judge` about each live entry's id in turn. Returns how many it removed.
  template <class Judge>
  std::uint64_t remove_if(Judge judge) {
    std::uint64_t removed = 0;
    for (Place place = before_first(); next_live(place);) {
      const Verdict verdict = judge(place.id);
      if (verdict == Verdict::stop) break;
      if (verdict == Verdict::keep) continue;
      mark_deleted(place);
      ++removed;
    }
    if (removed > 0) store_counts(live_ - removed, deleted_ + removed);
    return removed;
  }

 private:
  /// An entry: it lies at offsets [start, end).
  struct Place {
    std::size_t start = 0;
    std::size_t end = 0;
    std::int64_t flags = 0;
    StreamId id;
  };

  Place before_first() const { return {0, entries_offset_, 0, base_}; }
  bool next(Place& place) const;
  bool next_live(Place& place) const;
  void mark_deleted(Place& place);

  std::int64_t integer_at(std::size_t& offset) const;
  void skip(std::size_t& offset, std::uint64_t elements) const;
  /// Returns the end of the new element.
  std::size_t replace_integer(std::size_t offset, std::int64_t value);
  void store_counts(std::uint64_t live, std::uint64_t deleted);
  bool has_shared_fields(std::span<const std::string_view> fields_and_values) const;

  StreamId base_;
  std::string bytes_;
  std::uint64_t live_ = 0;
  std::uint64_t deleted_ = 0;
  std::uint64_t shared_field_count_ = 0;
  std::size_t entries_offset_ = 0;
  /// Found on demand in a copied block, so that loading need not walk it.
  mutable std::optional<StreamId> last_id_;
};

}  // namespace rdbkit
