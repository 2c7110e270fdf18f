#include "libcore/values/stream_entries.hpp"

#include <algorithm>
#include <iterator>
#include <vector>

#include "libcore/containers/allocation.hpp"
#include "libcore/containers/tree_node_size.hpp"
#include "libcore/encoding/stream_block.hpp"
#include "libcore/profile/settings.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

std::size_t stream_node_bytes(const StreamNode& node) {
  return tree_node_size<StreamEntries::Nodes>() + allocation_size(node.capacity() + 1);
}

/// The only block that can hold `id`, or end().
template <class Nodes>
auto stream_node_for(Nodes& nodes, StreamId id) {
  const auto after = nodes.upper_bound(id);
  return after == nodes.begin() ? nodes.end() : std::prev(after);
}

bool stream_node_has_room(const StreamNode& node, std::span<const std::string_view> items,
                          const EncodingLimits& limits) {
  std::size_t bytes = node.bytes().size();
  for (const std::string_view item : items) bytes += item.size();
  const std::uint64_t max_bytes = limits.stream_node_max_bytes;
  const std::uint64_t max_entries = limits.stream_node_max_entries;
  return bytes < (max_bytes == 0 || max_bytes > gib ? gib : max_bytes) &&
         (max_entries == 0 || node.live_count() + node.deleted_count() < max_entries);
}

/// Hands the live entries of one block after another to a visitor, while it wants more.
class StreamRangeWalk {
 public:
  StreamRangeWalk(StreamRange range, const StreamEntries::Visitor& visitor)
      : range_(range), visitor_(&visitor) {}

  bool forwards(const StreamNode& node) {
    cursor_.open(node.base(), node.bytes());
    while (next_in_range()) {
      if (!(*visitor_)(cursor_.id(), cursor_.fields_and_values())) return false;
    }
    return true;
  }

  bool backwards(const StreamNode& node) {
    std::vector<Element> items;
    std::vector<std::pair<StreamId, std::size_t>> starts;
    cursor_.open(node.base(), node.bytes());
    while (next_in_range()) {
      starts.emplace_back(cursor_.id(), items.size());
      std::ranges::copy(cursor_.fields_and_values(), std::back_inserter(items));
    }
    for (; !starts.empty(); starts.pop_back()) {
      const auto [id, start] = starts.back();
      if (!(*visitor_)(id, std::span{items}.subspan(start))) return false;
      items.resize(start);
    }
    return true;
  }

 private:
  bool next_in_range() {
    while (cursor_.next()) {
      if (!cursor_.is_deleted() && cursor_.id() >= range_.first) return cursor_.id() <= range_.last;
    }
    return false;
  }

  StreamRange range_;
  const StreamEntries::Visitor* visitor_;
  StreamBlockCursor cursor_;
};

StreamId narrowed_stream_id(StreamId id, StreamId base) {
  const auto narrowed = [](std::uint64_t part, std::uint64_t from) {
    return from + static_cast<std::uint64_t>(static_cast<std::int32_t>(part - from));
  };
  return {narrowed(id.ms, base.ms), narrowed(id.sequence, base.sequence)};
}

}  // namespace

bool StreamEntries::contains(StreamId id) const {
  const auto node = stream_node_for(nodes_, id);
  return node != nodes_.end() && node->second.contains(id);
}

std::optional<StreamId> StreamEntries::first_id() const {
  for (const auto& [base, node] : nodes_) {
    if (node.live_count() > 0) return node.first_live_id();
  }
  return std::nullopt;
}

std::optional<StreamId> StreamEntries::last_id() const {
  std::optional<StreamId> last;
  visit({}, Direction::backwards, [&](StreamId id, std::span<const Element>) {
    last = id;
    return false;
  });
  return last;
}

void StreamEntries::visit(StreamRange range, Direction direction, const Visitor& visitor) const {
  if (range.first > range.last) return;
  auto begin = nodes_.upper_bound(range.first);
  if (begin != nodes_.begin()) --begin;
  auto end = nodes_.upper_bound(range.last);
  StreamRangeWalk walk{range, visitor};
  for (bool more = true; more && begin != end;) {
    more = direction == Direction::backwards ? walk.backwards((--end)->second)
                                             : walk.forwards((begin++)->second);
  }
}

void StreamEntries::adopt(StreamId base, std::string_view listpack) {
  const std::size_t before = nodes_.size();
  const StreamNode& node = nodes_.try_emplace(nodes_.end(), base, base, listpack)->second;
  if (nodes_.size() == before) {
    throw Error{ErrorKind::damaged, "two stream blocks start at " + base.text()};
  }
  length_ += node.live_count();
  bytes_ += stream_node_bytes(node);
}

void StreamEntries::append(StreamId id, std::span<const std::string_view> fields_and_values,
                           const EncodingLimits& limits) {
  // XSETID can step back over a block that holds only deleted entries.
  while (!nodes_.empty()) {
    const auto last = std::prev(nodes_.end());
    if (last->second.live_count() > 0 || last->first < id) break;
    drop(last);
  }
  StreamNode* node = nodes_.empty() ? nullptr : &nodes_.rbegin()->second;
  if (node == nullptr || !stream_node_has_room(*node, fields_and_values, limits)) {
    if (node != nullptr) edit(*node, [&] { node->seal(); });
    node = &nodes_.try_emplace(nodes_.end(), id, id, fields_and_values)->second;
    bytes_ += stream_node_bytes(*node);
  }
  edit(*node, [&] { node->append(id, fields_and_values); });
}

bool StreamEntries::erase(StreamId id) {
  const auto found = stream_node_for(nodes_, id);
  if (found == nodes_.end()) return false;
  const std::uint64_t before = length_;
  edit(found->second, [&] {
    found->second.remove_if([&](StreamId other) {
      using Verdict = StreamNode::Verdict;
      return other < id ? Verdict::keep : other == id ? Verdict::remove : Verdict::stop;
    });
  });
  if (length_ == before) return false;
  if (found->second.live_count() == 0) drop(found);
  return true;
}

TrimResult StreamEntries::trim(const TrimGoal& goal, const TrimGuard& guard) {
  const std::uint64_t before = length_;
  const bool by_id = goal.min_id != StreamId{};
  for (auto at = nodes_.begin(); at != nodes_.end() && (by_id || length_ > goal.max_length);) {
    StreamNode& node = at->second;
    if (before - length_ + node.live_count() > goal.max_removed) {
      return {before - length_, node.base()};
    }
    const bool all_in_excess =
        by_id ? node.last_id() < goal.min_id : length_ - node.live_count() >= goal.max_length;
    if (guard || (!all_in_excess && !goal.whole_blocks)) trim_inside(node, goal, guard);
    if (!all_in_excess) break;
    at = guard && node.live_count() > 0 ? std::next(at) : drop(at);
  }
  return {before - length_, std::nullopt};
}

void StreamEntries::trim_inside(StreamNode& node, const TrimGoal& goal, const TrimGuard& guard) {
  std::uint64_t left = length_;
  edit(node, [&] {
    node.remove_if([&](StreamId id) {
      const StreamId seen = goal.narrows_ids ? narrowed_stream_id(id, node.base()) : id;
      if (left <= goal.max_length && seen >= goal.min_id) return StreamNode::Verdict::stop;
      if (guard && !guard(id)) return StreamNode::Verdict::keep;
      --left;
      return StreamNode::Verdict::remove;
    });
  });
}

StreamEntries::Nodes::iterator StreamEntries::drop(Nodes::iterator node) {
  length_ -= node->second.live_count();
  bytes_ -= stream_node_bytes(node->second);
  return nodes_.erase(node);
}

template <class Change>
void StreamEntries::edit(StreamNode& node, Change change) {
  const std::uint64_t other_entries = length_ - node.live_count();
  const std::size_t other_bytes = bytes_ - stream_node_bytes(node);
  change();
  length_ = other_entries + node.live_count();
  bytes_ = other_bytes + stream_node_bytes(node);
}

}  // namespace rdbkit
