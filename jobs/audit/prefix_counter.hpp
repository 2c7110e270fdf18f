#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "jobs/audit/prefix_tree.hpp"

namespace rdbkit::jobs {

/// Builds a PrefixTree from passing keys, in constant time for each and in bounded memory.
///
/// Once a prefix has many different continuations, further ones are counted under `*`, and also in
/// a count-min sketch. One that the sketch shows to be heavy gets a node after all. A sketch never
/// underestimates, so its figure bounds what that node has missed.
class PrefixCounter {
 public:
  explicit PrefixCounter(PatternOptions options);

  void add(std::string_view key, const KeyTally& tally);
  PrefixTree tree() const;

 private:
  using NodeId = std::uint32_t;

  struct Node {
    std::string label;
    NodeId parent = 0;
    std::uint32_t separator_size = 0;
    /// Of the keys that end here.
    KeyTally tally;
    std::uint32_t child_count = 0;
    Shortfall shortfall;
    Shortfall unlisted;
  };

  /// Where the child's id is, or would be, in `slots_`.
  NodeId& slot_of(NodeId parent, std::string_view label, std::uint64_t hash);
  NodeId place_new_label(NodeId parent, Label label, std::uint64_t hash, const KeyTally& key);
  NodeId find_or_create(NodeId parent, Label label);
  /// Adds the key to the sketch, and returns the label's figure from before.
  Shortfall count_in_sketch(std::uint64_t hash, const KeyTally& key);
  bool is_heavy(const Shortfall& label) const;

  KeySplitter splitter_;
  /// The root comes first, and a child after its parent.
  std::vector<Node> nodes_;
  /// An open-addressed index of the nodes by parent and label. 0 marks a free slot.
  std::vector<NodeId> slots_;
  std::vector<Shortfall> sketch_;
  Shortfall sketched_;
};

}  // namespace rdbkit::jobs
