#include "jobs/source/slot_census.hpp"

#include <algorithm>
#include <cmath>

#include "libcore/base/hash.hpp"

namespace rdbkit::jobs {

std::vector<SlotRange> improbable_gaps(const SlotSet& occupied) {
  // Names and hash tags spread evenly over the slots. So this is the chance that all the occupied
  // slots miss a given run, and a gap could start after any one of them.
  constexpr double false_alarm_rate = 1e-4;
  const auto count = static_cast<double>(occupied.count());
  const auto chance_of_gap = [count](std::uint32_t length) {
    const double share = static_cast<double>(length) / cluster_slot_count;
    return (count + 1) * std::pow(1 - share, count);
  };

  std::vector<SlotRange> gaps;
  std::uint32_t first_empty = 0;
  for (std::uint32_t slot = 0; slot <= cluster_slot_count; ++slot) {
    if (slot < cluster_slot_count && !occupied[slot]) continue;
    if (slot != first_empty && chance_of_gap(slot - first_empty) < false_alarm_rate)
      gaps.push_back({first_empty, slot - 1});
    first_empty = slot + 1;
  }
  return gaps;
}

void SlotCensus::add(std::string_view key) {
  const std::uint16_t slot = cluster_slot(key);
  occupied_[slot] = true;
  std::uint64_t& highest = sample_[slot % sample_.size()];
  highest = std::max(highest, hash_bytes(key, 0));
}

bool SlotCensus::has_names_of(const SlotCensus& other) const {
  std::size_t groups_in_use = 0;
  std::size_t groups_alike = 0;
  for (std::size_t i = 0; i < sample_.size(); ++i) {
    if (sample_[i] == 0 && other.sample_[i] == 0) continue;
    ++groups_in_use;
    groups_alike += sample_[i] == other.sample_[i] ? 1 : 0;
  }
  return groups_alike * 2 > groups_in_use;
}

}  // namespace rdbkit::jobs
