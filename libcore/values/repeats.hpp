#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

namespace rdbkit {

/// Throws Error with kind `damaged`.
[[noreturn]] void refuse_repeat(std::string_view member);

/// Finds repeated members in packed collections, reusing its memory from one to the next.
/// Servers load such a collection unchecked, and then answer wrongly.
class RepeatFinder {
 public:
  /// The listpack holds items of `stride` entries, each starting with a member or field name.
  /// Throws Error with kind `damaged` for a repeat or an incomplete item.
  void check(std::string_view listpack, std::size_t stride);

 private:
  /// An open-addressed table of the members so far. An offset of 0 marks a free slot.
  struct Seen {
    std::uint32_t offset = 0;
    std::uint32_t hash = 0;
  };

  std::vector<Seen> seen_;
};

}  // namespace rdbkit
