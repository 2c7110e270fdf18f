#pragma once

#include <algorithm>
#include <chrono>
#include <stop_token>
#include <thread>

#include "rdbkit/context.hpp"

namespace rdbkit {

inline void throw_if_stopped(const std::stop_token& stop) {
  if (stop.stop_requested()) throw Cancelled{};
}

/// Sleeps, and throws Cancelled soon after a request to stop.
inline void pause_for(std::chrono::microseconds duration, const std::stop_token& stop) {
  constexpr std::chrono::microseconds between_looks = std::chrono::milliseconds{10};
  for (; duration.count() > 0; duration -= between_looks) {
    throw_if_stopped(stop);
    std::this_thread::sleep_for(std::min(duration, between_looks));
  }
}

}  // namespace rdbkit
