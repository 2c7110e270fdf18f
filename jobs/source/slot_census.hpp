#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <string_view>
#include <vector>

#include "libcore/base/cluster_slot.hpp"

namespace rdbkit::jobs {

using SlotSet = std::bitset<cluster_slot_count>;

/// The runs of empty slots that are too long to be chance, as a forgotten shard leaves.
std::vector<SlotRange> improbable_gaps(const SlotSet& occupied);

/// Which cluster slots a source has keys in, and a small sample of their names.
class SlotCensus {
 public:
  void add(std::string_view key);

  const SlotSet& occupied() const { return occupied_; }
  /// Whether most of the keys of the two have the same names, by the samples.
  bool has_names_of(const SlotCensus& other) const;

 private:
  SlotSet occupied_;
  /// For each group of slots, the highest hash of a name in it, or 0.
  std::array<std::uint64_t, 64> sample_{};
};

}  // namespace rdbkit::jobs
