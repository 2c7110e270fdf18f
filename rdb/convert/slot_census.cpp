#include "rdb/convert/slot_census.hpp"

#include <algorithm>
#include <cmath>

namespace rdbkit::rdb {

std::vector<SlotRange> SlotCensus::improbable_gaps() const {
  // Names hash evenly, hash tags too. A gap may start after any occupied slot, and all of those
  // miss a given run with the chance below.
  constexpr double false_alarm_rate = 1e-4;
  const auto occupied = static_cast<double>(std::count(occupied_.begin(), occupied_.end(), true));
  const auto chance_of_gap = [occupied](std::uint32_t length) {
    const double share = static_cast<double>(length) / cluster_slot_count;
    return (occupied + 1) * std::pow(1 - share, occupied);
  };

  std::vector<SlotRange> gaps;
  std::uint32_t first_empty = 0;
  for (std::uint32_t slot = 0; slot <= cluster_slot_count; ++slot) {
    if (slot < cluster_slot_count && !occupied_[slot]) continue;
    if (chance_of_gap(slot - first_empty) < false_alarm_rate)
      gaps.push_back({first_empty, slot - 1});
    first_empty = slot + 1;
  }
  return gaps;
}

}  // namespace rdbkit::rdb
