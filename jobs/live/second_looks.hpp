#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <stop_token>

#include "libcore/base/diagnostics.hpp"
#include "libcore/base/stop.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {

/// Two live servers are never read at the same moment, so a key that changes may only seem to
/// differ. This calls `look` a few times, after growing pauses. Each call reads the remaining keys
/// again, and returns how many still differ. If it throws Error, the earlier verdict must stand.
inline void take_second_looks(std::uint64_t differing, const std::stop_token& stop,
                              const Diagnostics& diagnostics,
                              const std::function<std::uint64_t()>& look) {
  constexpr int most_looks = 5;
  // So many keys that stay different are no matter of timing, and reading them is a burden.
  constexpr std::uint64_t too_many = 1000;
  std::chrono::milliseconds pause{25};
  for (int looks = 0; looks < most_looks && differing != 0; ++looks, pause *= 2) {
    pause_for(pause, stop);
    const std::uint64_t before = differing;
    try {
      differing = look();
    } catch (const Error& error) {
      return diagnostics.warn(
          "the keys that differ could not be read again, so some may only have been changing: " +
          error.message());
    }
    if (differing >= too_many && differing > before / 2) return;
  }
}

}  // namespace rdbkit::jobs
