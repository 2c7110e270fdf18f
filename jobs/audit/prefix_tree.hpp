#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "jobs/audit/key_pattern.hpp"
#include "jobs/audit/key_tally.hpp"
#include "rdbkit/audit.hpp"

namespace rdbkit::jobs {

/// An upper bound on what a pattern's tally lacks, because it was counted under a wider pattern.
struct Shortfall {
  std::uint64_t keys = 0;
  std::uint64_t bytes = 0;

  Shortfall& operator+=(const Shortfall& other) {
    keys += other.keys;
    bytes += other.bytes;
    return *this;
  }
  void raise_to(const Shortfall& other) {
    keys = std::max(keys, other.keys);
    bytes = std::max(bytes, other.bytes);
  }
};

struct PrefixNode {
  /// The separator's length within the label under which the parent holds this node.
  std::size_t separator_size = 0;
  /// Of every key below it.
  KeyTally tally;
  /// Applies to every node below it as well.
  Shortfall shortfall;
  /// The most that any one label which is not among `children` may have held.
  Shortfall unlisted;
  std::map<std::string, PrefixNode, std::less<>> children;
};

/// Keys by pattern. Each key is counted under exactly one, so the total is always exact.
class PrefixTree {
 public:
  /// The most nodes that counting or merging leaves, apart from a `*` under each.
  static constexpr std::size_t node_limit = 32768;

  PrefixTree() = default;
  explicit PrefixTree(PrefixNode root) : root_(std::move(root)) {}

  void merge(const PrefixTree& other);
  /// Folds the segments that vary like ids without looking like them, such as users' names.
  /// Call it once, after the last merge.
  void generalise();

  const PrefixNode& root() const { return root_; }
  /// Largest first.
  std::vector<PatternTotal> rows() const;
  /// The pattern of the row that fits `key`; for a key unlike any counted, a prefix and `*`.
  /// `splitter` must have the options with which the keys were counted.
  std::string pattern_of(std::string_view key, KeySplitter& splitter) const;

 private:
  PrefixNode root_;
};

}  // namespace rdbkit::jobs
