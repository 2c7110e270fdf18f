#include "libcore/keyspace/access.hpp"

#include <algorithm>

namespace rdbkit {

std::uint32_t AccessClock::of_loaded_key(const KeyHeader& header) const {
  if (counts_frequency()) return with_counter(header.lfu_counter.value_or(initial_counter));
  // An idle time beyond the clock's range stays old, with a day to go before it would wrap.
  constexpr std::uint64_t longest_idle = field_mask - 24 * 60 * 60;
  const std::uint64_t idle = std::min(header.idle_seconds.value_or(0), longest_idle);
  return (second() - static_cast<std::uint32_t>(idle)) & field_mask;
}

std::uint8_t AccessClock::frequency(std::uint32_t field) const {
  const std::uint32_t counter = field & 0xFFU;
  const auto idle_minutes = static_cast<std::uint16_t>(minute() - (field >> 8));
  const std::uint32_t period = settings_.lfu_decay_time;
  const std::uint32_t decay = period == 0 ? 0 : idle_minutes / period;
  return static_cast<std::uint8_t>(counter - std::min(counter, decay));
}

std::uint32_t AccessClock::count_access(std::uint32_t field, Random& random) const {
  std::uint8_t counter = frequency(field);
  const std::uint64_t above_initial = counter - std::min(counter, initial_counter);
  const std::uint64_t one_in = above_initial * settings_.lfu_log_factor + 1;
  if (counter < UINT8_MAX && random.below(one_in) == 0) ++counter;
  return with_counter(counter);
}

}  // namespace rdbkit
