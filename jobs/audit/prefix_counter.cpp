#include "jobs/audit/prefix_counter.hpp"

#include "libcore/base/bytes.hpp"
#include "libcore/base/hash.hpp"

namespace rdbkit::jobs {
namespace {

/// Every new label gets a node of its own while its parent has fewer children than this, and the
/// tree is less than half full.
constexpr std::uint32_t uncrowded_children = 512;
constexpr std::size_t prefix_slot_count = 4 * PrefixTree::node_limit;
constexpr std::size_t sketch_row_cells = 16384;

}  // namespace

PrefixCounter::PrefixCounter(PatternOptions options)
    : splitter_(std::move(options)), nodes_(1), slots_(prefix_slot_count) {}

[[gnu::flatten]] void PrefixCounter::add(std::string_view key, const KeyTally& tally) {
  splitter_.start(key);
  NodeId node = 0;
  do {
    const Label label = splitter_.next();
    const std::uint64_t hash = hash_bytes(label.text, node);
    const NodeId child = slot_of(node, label.text, hash);
    node = child != 0 ? child : place_new_label(node, label, hash, tally);
  } while (nodes_[node].separator_size != 0);
  nodes_[node].tally += tally;
}

PrefixCounter::NodeId& PrefixCounter::slot_of(NodeId parent, std::string_view label,
                                              std::uint64_t hash) {
  for (std::uint64_t at = hash;; ++at) {
    NodeId& slot = slots_[at % prefix_slot_count];
    if (slot == 0 || (nodes_[slot].parent == parent && nodes_[slot].label == label)) return slot;
  }
}

[[gnu::noinline]] PrefixCounter::NodeId PrefixCounter::place_new_label(NodeId parent, Label label,
                                                                       std::uint64_t hash,
                                                                       const KeyTally& key) {
  const bool has_room = nodes_.size() < PrefixTree::node_limit;
  const bool is_uncrowded =
      nodes_[parent].child_count < uncrowded_children && nodes_.size() < PrefixTree::node_limit / 2;
  if (is_uncrowded || (has_room && label.segment() == "*")) return find_or_create(parent, label);

  const Shortfall before = count_in_sketch(hash, key);
  const Shortfall after{before.keys + key.keys, before.bytes + key.bytes};
  if (has_room && is_heavy(after)) {
    const NodeId child = find_or_create(parent, label);
    if (nodes_[parent].unlisted.keys != 0) nodes_[child].shortfall = before;
    return child;
  }
  nodes_[parent].unlisted.raise_to(after);
  const std::string wildcard = "*" + std::string(label.separator());
  if (has_room) return find_or_create(parent, {wildcard, label.separator_size});
  const NodeId child = slot_of(parent, wildcard, hash_bytes(wildcard, parent));
  return child != 0 ? child : find_or_create(parent, {"*"});
}

PrefixCounter::NodeId PrefixCounter::find_or_create(NodeId parent, Label label) {
  NodeId& slot = slot_of(parent, label.text, hash_bytes(label.text, parent));
  if (slot != 0) return slot;
  ++nodes_[parent].child_count;
  slot = static_cast<NodeId>(nodes_.size());
  nodes_.push_back(
      {std::string(label.text), parent, static_cast<std::uint32_t>(label.separator_size)});
  return slot;
}

Shortfall PrefixCounter::count_in_sketch(std::uint64_t hash, const KeyTally& key) {
  sketch_.resize(2 * sketch_row_cells);
  Shortfall& first = sketch_[(hash >> 24U) % sketch_row_cells];
  Shortfall& second = sketch_[sketch_row_cells + (hash >> 44U) % sketch_row_cells];
  const Shortfall before{std::min(first.keys, second.keys), std::min(first.bytes, second.bytes)};
  for (Shortfall* sum : {&first, &second, &sketched_}) *sum += {key.keys, key.bytes};
  return before;
}

bool PrefixCounter::is_heavy(const Shortfall& label) const {
  constexpr std::size_t share = sketch_row_cells / 8;  // eight times a cell's mean
  return label.keys > 32 + sketched_.keys / share ||
         label.bytes > 256 * kib + sketched_.bytes / share;
}

PrefixTree PrefixCounter::tree() const {
  std::vector<PrefixNode> built(nodes_.size());
  for (std::size_t id = nodes_.size() - 1; id > 0; --id) {
    const Node& node = nodes_[id];
    built[id].separator_size = node.separator_size;
    built[id].tally += node.tally;
    built[id].shortfall = node.shortfall;
    built[id].unlisted = node.unlisted;
    built[node.parent].tally += built[id].tally;
    built[node.parent].children.emplace(node.label, std::move(built[id]));
  }
  built[0].unlisted = nodes_[0].unlisted;
  return PrefixTree(std::move(built[0]));
}

}  // namespace rdbkit::jobs
