#pragma once

#include <cstdint>

#include "libcore/base/random.hpp"
#include "libcore/flow/key.hpp"
#include "libcore/profile/settings.hpp"

namespace rdbkit {

/// Reads and makes a key's 24-bit access field as of one moment.
///
/// Under an LFU policy the field is a 16-bit minute stamp and an 8-bit logarithmic counter.
/// Otherwise it is the second of the last access, which wraps after 194 days.
class AccessClock {
 public:
  /// A new key starts above 0, so that it is not evicted before it has had its chance.
  static constexpr std::uint8_t initial_counter = 5;

  AccessClock(const Settings& settings, UnixMs now) : settings_(settings), now_(now) {}

  bool counts_frequency() const { return is_lfu(settings_.maxmemory_policy); }

  std::uint32_t of_new_key() const {
    return counts_frequency() ? with_counter(initial_counter) : second();
  }
  /// Takes the idle time or the counter, whichever the policy uses, if the header has it.
  std::uint32_t of_loaded_key(const KeyHeader& header) const;
  std::uint32_t after_access(std::uint32_t field, Random& random) const {
    return counts_frequency() ? count_access(field, random) : second();
  }

  std::uint32_t idle_seconds(std::uint32_t field) const { return (second() - field) & field_mask; }
  /// The counter, less what it has lost by lying idle.
  std::uint8_t frequency(std::uint32_t field) const;

 private:
  static constexpr std::uint32_t field_mask = (1U << 24) - 1;

  std::uint32_t second() const { return static_cast<std::uint32_t>(now_ / 1000) & field_mask; }
  std::uint16_t minute() const { return static_cast<std::uint16_t>(now_ / 60'000); }
  std::uint32_t with_counter(std::uint8_t counter) const {
    return std::uint32_t{minute()} << 8 | counter;
  }
  std::uint32_t count_access(std::uint32_t field, Random& random) const;

  const Settings& settings_;
  UnixMs now_;
};

}  // namespace rdbkit
