#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "libcore/profile/accepted_options.hpp"

namespace rdbkit {

/// Which words of a call are keys, as COMMAND GETKEYS has it. The command's name is word 0.
struct KeyPositions {
  /// An option that further keys follow.
  enum class Option : std::uint8_t {
    none,
    /// SORT's STORE.
    sort_store,
    /// GEORADIUS's STORE or STOREDIST.
    geo_store,
    /// XREAD's STREAMS, which is followed by keys and then by as many ids.
    streams,
  };

  int first = 0;  ///< 0 if no key has a fixed place.
  int last = 0;   ///< A negative one counts from the end.
  /// The distance from one key to the next, also for counted keys.
  int step = 1;
  /// For ZUNIONSTORE and its like: the position of a count, which that many further keys follow.
  int count_at = 0;
  Option option = Option::none;
};

inline constexpr KeyPositions no_keys{};
inline constexpr KeyPositions one_key{.first = 1, .last = 1};

/// The keys of a call, in the order of its words. A malformed call gives those that it has.
std::vector<std::string_view> keys_in(CommandWords words, const KeyPositions& positions);

}  // namespace rdbkit
