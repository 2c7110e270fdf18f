#pragma once

#include <stop_token>

#include "rdbkit/context.hpp"

namespace rdbkit {

inline void throw_if_stopped(const std::stop_token& stop) {
  if (stop.stop_requested()) throw Cancelled{};
}

}  // namespace rdbkit
