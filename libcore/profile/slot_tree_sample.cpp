#include "libcore/profile/slot_tree_sample.hpp"

#include <algorithm>
#include <span>
#include <utility>

#include "libcore/base/cluster_slot.hpp"

namespace rdbkit {
namespace {

constexpr std::size_t most_sampled_bytes = 2 * mib;

/// Sorted names that share their first `depth` bytes.
struct Subtree {
  std::span<const std::string_view> names;
  std::size_t depth = 0;
};

/// A node is a 4-byte header and its letters, padded to a word, and then its pointers.
std::uint64_t name_node_bytes(const Heap& heap, std::uint64_t letters, std::uint64_t pointers) {
  return heap.round((4 + letters + 7) / 8 * 8 + 8 * pointers);
}

/// The size of a subtree's top node. The subtrees below it go to `pending`.
std::uint64_t top_node_bytes(const Heap& heap, Subtree tree, std::vector<Subtree>& pending) {
  auto [names, depth] = tree;
  while (!names.empty() && names.front().size() == depth) names = names.subspan(1);
  if (names.empty()) return name_node_bytes(heap, 0, 0);

  const std::string_view first = names.front().substr(depth);
  const std::string_view last = names.back().substr(depth);
  const auto run = static_cast<std::size_t>(
      std::mismatch(first.begin(), first.end(), last.begin(), last.end()).first - first.begin());
  if (run > 0) {
    pending.push_back({names, depth + run});
    return name_node_bytes(heap, run, 1);
  }
  std::uint64_t branches = 0;
  for (; !names.empty(); ++branches) {
    std::size_t count = 1;
    while (count < names.size() && names[count][depth] == names[0][depth]) ++count;
    pending.push_back({names.first(count), depth + 1});
    names = names.subspan(count);
  }
  return name_node_bytes(heap, branches, branches);
}

std::uint64_t slot_subtree_bytes(const Heap& heap, std::span<const std::string_view> names) {
  // Its share of the two levels that branch on the slot's number.
  std::uint64_t bytes = 10;
  for (std::vector<Subtree> pending{{names, 0}}; !pending.empty();) {
    const Subtree next = pending.back();
    pending.pop_back();
    bytes += top_node_bytes(heap, next, pending);
  }
  return bytes;
}

}  // namespace

void SlotTreeSample::add(std::uint16_t slot, std::string_view name) {
  (hash_tag(name).size() == name.size() ? untagged_ : tagged_).add(slot, name);
}

double SlotTreeSample::bytes_per_key(const Heap& heap) const {
  const std::uint64_t keys = tagged_.keys() + untagged_.keys();
  if (keys == 0) return 0;
  return (tagged_.bytes(heap) + untagged_.bytes(heap)) / static_cast<double>(keys);
}

void SlotTreeSample::Stratum::add(std::uint16_t slot, std::string_view name) {
  ++keys_;
  // Multiplying by an odd number shuffles the slots.
  const auto rank = static_cast<std::uint16_t>(slot * 10'125U % cluster_slot_count);
  if (first_dropped_ && (rank > first_dropped_->rank ||
                         (rank == first_dropped_->rank && name >= first_dropped_->text))) {
    return;
  }
  names_.push_back({rank, std::string{name}});
  held_bytes_ += sizeof(Name) + name.size();
  while (held_bytes_ > most_sampled_bytes && names_.size() > 1) drop_later_half();
}

void SlotTreeSample::Stratum::drop_later_half() {
  const auto middle = names_.begin() + std::ssize(names_) / 2;
  std::nth_element(names_.begin(), middle, names_.end());
  first_dropped_ = std::move(*middle);
  names_.erase(middle, names_.end());
  held_bytes_ = 0;
  for (const Name& name : names_) held_bytes_ += sizeof(Name) + name.text.size();
}

double SlotTreeSample::Stratum::bytes(const Heap& heap) const {
  if (names_.empty()) return 0;
  std::vector<std::pair<std::uint16_t, std::string_view>> sorted;
  sorted.reserve(names_.size());
  for (const Name& name : names_) sorted.emplace_back(name.rank, name.text);
  std::sort(sorted.begin(), sorted.end());

  std::uint64_t bytes = 0;
  std::vector<std::string_view> of_slot;
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    of_slot.push_back(sorted[i].second);
    if (i + 1 < sorted.size() && sorted[i + 1].first == sorted[i].first) continue;
    bytes += slot_subtree_bytes(heap, of_slot);
    of_slot.clear();
  }
  return static_cast<double>(bytes) * static_cast<double>(keys_) /
         static_cast<double>(names_.size());
}

}  // namespace rdbkit
