#pragma once

#include <cstdint>

namespace rdbkit {

/// How much room to make for what a file says is `claimed` items, once `arrived` of them are here.
///
/// A claim above `believed_at_once` is believed in steps, each at most a fixed multiple of what has
/// really arrived. They are counted down from the claim, so that the last one moves only a small
/// share of the items.
constexpr std::uint64_t believed_size(std::uint64_t claimed, std::uint64_t arrived,
                                      std::uint64_t believed_at_once) {
  constexpr std::uint64_t step = 16;
  while (claimed > believed_at_once && claimed / step > arrived) claimed /= step;
  return claimed;
}

}  // namespace rdbkit
