#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string_view>

#include "libcore/containers/direction.hpp"
#include "libcore/encoding/element.hpp"
#include "libcore/values/stream_node.hpp"

namespace rdbkit {

struct EncodingLimits;

inline constexpr StreamId max_stream_id{UINT64_MAX, UINT64_MAX};

/// Both ends are included.
struct StreamRange {
  StreamId first;
  StreamId last = max_stream_id;
};

/// How far to trim. An entry is in excess if it breaks either bound.
struct TrimGoal {
  std::uint64_t max_length = UINT64_MAX;
  StreamId min_id;
  /// Leave a block alone unless all of it is in excess.
  bool whole_blocks = false;
  /// Stop before a block that could take the number removed above this.
  std::uint64_t max_removed = UINT64_MAX;
  /// Within a block, compare ids whose distance from its base is cut to 32 bits.
  bool narrows_ids = false;
};

struct TrimResult {
  std::uint64_t removed = 0;
  /// The base of the block before which `max_removed` stopped the work.
  std::optional<StreamId> stopped_at;
};

/// The entries of a stream, in blocks ordered by their base ids.
class StreamEntries {
 public:
  using Nodes = std::map<StreamId, StreamNode>;
  /// Returns whether to go on.
  using Visitor = std::function<bool(StreamId, std::span<const Element> fields_and_values)>;
  /// Returns whether an entry in excess may go.
  using TrimGuard = std::function<bool(StreamId)>;

  std::uint64_t length() const { return length_; }
  const Nodes& nodes() const { return nodes_; }
  std::size_t allocated_bytes() const { return bytes_; }

  bool contains(StreamId id) const;
  /// These two skip deleted entries.
  std::optional<StreamId> first_id() const;
  std::optional<StreamId> last_id() const;
  void visit(StreamRange range, Direction direction, const Visitor& visitor) const;

  /// Takes a block from a dump. Throws Error with kind `damaged` if its base is taken.
  void adopt(StreamId base, std::string_view listpack);
  /// `id` must be above those of all live entries.
  void append(StreamId id, std::span<const std::string_view> fields_and_values,
              const EncodingLimits& limits);
  bool erase(StreamId id);
  /// Without a guard, every entry in excess goes.
  TrimResult trim(const TrimGoal& goal, const TrimGuard& guard);

 private:
  Nodes::iterator drop(Nodes::iterator node);
  template <class Change>
  void edit(StreamNode& node, Change change);
  void trim_inside(StreamNode& node, const TrimGoal& goal, const TrimGuard& guard);

  Nodes nodes_;
  std::uint64_t length_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace rdbkit
