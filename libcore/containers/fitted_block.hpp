#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>

#include "libcore/containers/allocation.hpp"

namespace rdbkit {

/// The bytes of a container that records its own size, and so needs no field for a capacity:
/// the block always has the size class of that size.
using FittedBlock = std::unique_ptr<char, FreeBlock>;

/// Makes a block that holds `old_size` bytes, or a null one with 0, fit `new_size`.
inline void refit(FittedBlock& block, std::size_t old_size, std::size_t new_size) {
  const std::size_t needed = allocation_size(new_size);
  if (needed == allocation_size(old_size)) return;
  // realloc() looks up the block's records to grow it in place, which a small block never does.
  constexpr std::size_t largest_moved = 4096;
  if (needed <= largest_moved) {
    FittedBlock fresh{static_cast<char*>(allocate(needed))};
    std::copy_n(block.get(), std::min(old_size, new_size), fresh.get());
    block = std::move(fresh);
    return;
  }
  void* moved = reallocate(block.get(), needed);
  static_cast<void>(block.release());
  block.reset(static_cast<char*>(moved));
}

}  // namespace rdbkit
