#pragma once

#include <system_error>
#include <thread>
#include <utility>

#include "libcore/base/address_space.hpp"
#include "libcore/base/bytes.hpp"

/// Threads only make rdbkit faster. Whoever cannot have one does the work itself.
namespace rdbkit {

/// Whether the address space has room for a thread's stack and heap, with some left for the work.
/// An allocator may crash if it cannot set itself up for a new thread.
inline bool has_room_for_thread() { return has_address_space(64 * mib); }

/// A thread that runs `work`, or one that is not joinable if the system has none to spare.
template <class Work>
std::thread try_start_thread(Work work) {
  if (!has_room_for_thread()) return {};
  try {
    return std::thread{std::move(work)};
  } catch (const std::system_error&) {
    return {};
  }
}

}  // namespace rdbkit
