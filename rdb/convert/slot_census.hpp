#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "libcore/base/cluster_slot.hpp"

namespace rdbkit::rdb {

/// Both ends are included.
struct SlotRange {
  std::uint32_t first = 0;
  std::uint32_t last = 0;

  friend bool operator==(const SlotRange&, const SlotRange&) = default;
};

/// Which cluster slots a dataset has keys in.
class SlotCensus {
 public:
  void add(std::string_view key) { occupied_[cluster_slot(key)] = true; }

  /// The runs of empty slots that are too long to be chance, as a forgotten shard leaves.
  std::vector<SlotRange> improbable_gaps() const;

 private:
  std::vector<bool> occupied_ = std::vector<bool>(cluster_slot_count);
};

}  // namespace rdbkit::rdb
