#include "jobs/audit/prefix_tree.hpp"

#include <algorithm>
#include <tuple>

#include "jobs/audit/random_text.hpp"

namespace rdbkit::jobs {
namespace {

using PrefixChild = std::pair<const std::string, PrefixNode>;

/// A label with no more keys than this may be the id of one thing, such as a user, rather than the
/// name of a kind of thing.
constexpr std::uint64_t sparse_label_keys = 4;
/// It takes this many such siblings to show that a segment is an id.
constexpr std::uint64_t many_siblings = 20;
constexpr std::size_t many_numbered_siblings = 8;

Label label_of(const PrefixChild& child) { return {child.first, child.second.separator_size}; }

std::string wildcard_for(Label label) { return "*" + std::string(label.separator()); }

/// "shard*:" for "shard7:". Empty if the label ends in no number.
std::string numbered_form_of(Label label) {
  const std::size_t stem = label.segment().find_last_not_of("0123456789") + 1;
  if (stem == label.segment().size()) return "";
  return std::string(label.text.substr(0, stem)) + wildcard_for(label);
}

/// "sess_*" for "sess_" and a long rest, if that is a child of `parent` with many keys. Else empty.
/// One token in thousands happens to be spelled like a name, and only its siblings give it away.
std::string token_form_of(Label label, const PrefixNode& parent) {
  const std::string_view segment = label.segment();
  for (std::size_t rest = shortest_plain_token; rest <= segment.size(); ++rest) {
    std::string form = std::string(segment.substr(0, segment.size() - rest)) + wildcard_for(label);
    const auto sibling = parent.children.find(form);
    if (sibling != parent.children.end() && sibling->second.tally.keys >= many_siblings)
      return form;
  }
  return "";
}

std::size_t count_prefix_nodes(const PrefixNode& node) {
  std::size_t count = 1;
  for (const PrefixChild& child : node.children) count += count_prefix_nodes(child.second);
  return count;
}

void merge_prefix_nodes(PrefixNode& into, const PrefixNode& from) {
  into.separator_size = from.separator_size;
  into.tally += from.tally;
  into.shortfall += from.shortfall;
  if (from.unlisted.keys != 0) {
    for (auto& [label, child] : into.children) {
      const bool is_absent = !from.children.contains(label) && !label.starts_with('*');
      if (is_absent) child.shortfall += from.unlisted;
    }
  }
  for (const auto& [label, child] : from.children) {
    const auto [same, is_new] = into.children.try_emplace(label);
    if (is_new && !label.starts_with('*')) same->second.shortfall += into.unlisted;
    merge_prefix_nodes(same->second, child);
  }
  into.unlisted += from.unlisted;
}

/// Moves each child for which `wider(child)` gives another label into the child of that label.
template <class Wider>
void fold_children(PrefixNode& node, Wider wider) {
  std::map<std::string, PrefixNode> folded;
  for (auto child = node.children.begin(); child != node.children.end();) {
    const std::string label = wider(*child);
    if (label.empty() || label == child->first) {
      ++child;
      continue;
    }
    PrefixNode moved = std::move(child->second);
    child = node.children.erase(child);
    Shortfall all_of_it = std::exchange(moved.shortfall, {});
    node.unlisted.raise_to(all_of_it += {moved.tally.keys, moved.tally.bytes});
    merge_prefix_nodes(folded[label], moved);
  }
  for (auto& [label, child] : folded) merge_prefix_nodes(node.children[label], child);
}

void fold_lighter_than(PrefixNode& node, std::uint64_t bytes) {
  fold_children(node, [bytes](const PrefixChild& child) {
    return child.second.tally.bytes <= bytes ? wildcard_for(label_of(child)) : "";
  });
  for (auto& [label, child] : node.children) fold_lighter_than(child, bytes);
}

void fold_numbered_children(PrefixNode& node) {
  std::map<std::string, std::size_t> family_sizes;
  for (const PrefixChild& child : node.children) {
    const std::string family = numbered_form_of(label_of(child));
    family_sizes[family] += node.children.contains(family) ? many_numbered_siblings : 1;
  }
  fold_children(node, [&](const PrefixChild& child) {
    const std::string family = numbered_form_of(label_of(child));
    return family_sizes[family] >= many_numbered_siblings ? family : "";
  });
}

bool stands_out(const KeyTally& child, const KeyTally& parent) {
  const bool has_weight = child.keys > sparse_label_keys || child.big_keys != 0;
  return child.bytes > parent.bytes / (has_weight ? 100 : 10) ||
         (child.keys > sparse_label_keys && child.keys > parent.keys / 100);
}

void generalise_node(PrefixNode& node, bool is_root) {
  const bool overflowed = node.unlisted.keys != 0;
  fold_numbered_children(node);
  fold_children(node, [&node](const PrefixChild& child) {
    const KeyTally& tally = child.second.tally;
    const bool is_slight = tally.keys < many_siblings && !stands_out(tally, node.tally);
    return is_slight ? token_form_of(label_of(child), node) : "";
  });
  // Collect the children that are ids, or may be. The root is treated more gently: a few lone keys
  // at the top are common, and worth showing by name.
  std::map<std::string, std::uint64_t> varying;
  for (const PrefixChild& child : node.children) {
    const std::string wildcard = wildcard_for(label_of(child));
    const std::uint64_t keys = child.second.tally.keys;
    varying[wildcard] +=
        child.first == wildcard && !is_root ? keys : (keys <= sparse_label_keys ? 1 : 0);
  }
  fold_children(node, [&](const PrefixChild& child) {
    const KeyTally& tally = child.second.tally;
    const std::string wildcard = wildcard_for(label_of(child));
    const bool is_one_of_many =
        tally.keys <= sparse_label_keys && varying[wildcard] >= many_siblings;
    return (overflowed || is_one_of_many) && !stands_out(tally, node.tally) ? wildcard : "";
  });
  for (auto& [label, child] : node.children) generalise_node(child, false);
}

void collect_pattern_rows(const PrefixNode& node, const std::string& prefix, Shortfall shortfall,
                          std::vector<PatternTotal>& rows) {
  shortfall += node.shortfall;
  if (node.children.empty() && node.tally.keys != 0)
    rows.push_back({prefix, node.tally, shortfall.keys, shortfall.bytes});
  for (const auto& [label, child] : node.children) {
    collect_pattern_rows(child, prefix + label, shortfall, rows);
  }
}

}  // namespace

void PrefixTree::merge(const PrefixTree& other) {
  merge_prefix_nodes(root_, other.root_);
  for (int halvings = 20; halvings >= 0 && count_prefix_nodes(root_) > 2 * node_limit; --halvings) {
    fold_lighter_than(root_, root_.tally.bytes >> halvings);
  }
}

void PrefixTree::generalise() { generalise_node(root_, true); }

std::vector<PatternTotal> PrefixTree::rows() const {
  std::vector<PatternTotal> rows;
  collect_pattern_rows(root_, "", {}, rows);
  std::ranges::sort(rows, [](const PatternTotal& left, const PatternTotal& right) {
    return std::tie(right.tally.bytes, left.pattern) < std::tie(left.tally.bytes, right.pattern);
  });
  return rows;
}

std::string PrefixTree::pattern_of(std::string_view key, KeySplitter& splitter) const {
  std::string pattern;
  splitter.start(key);
  for (const PrefixNode* node = &root_;;) {
    const Label label = splitter.next();
    const auto none = node->children.end();
    auto child = node->children.find(label.text);
    if (const std::string family = child == none ? numbered_form_of(label) : ""; !family.empty()) {
      child = node->children.find(family);
    }
    if (const std::string form = child == none ? token_form_of(label, *node) : ""; !form.empty()) {
      child = node->children.find(form);
    }
    if (child == none) child = node->children.find(wildcard_for(label));
    if (child == none) return pattern + "*";
    pattern += child->first;
    if (label.is_last()) return pattern;
    node = &child->second;
  }
}

}  // namespace rdbkit::jobs
