#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/commands/command_context.hpp"

namespace rdbkit {

/// What SCAN, SSCAN, HSCAN and ZSCAN share.
struct ScanOptions {
  std::uint64_t cursor = 0;
  std::uint64_t count = 10;
  std::optional<std::string_view> pattern;
  /// Only SCAN takes TYPE, and only HSCAN takes NOVALUES.
  std::optional<std::string_view> type;
  bool no_values = false;

  bool matches(std::string_view name) const;

  /// Calls `step(cursor)`, which returns the next cursor, until `seen` has reached `count`, the
  /// scan has ended, or it has met too many empty buckets. Returns the cursor for the reply.
  template <class Step>
  std::uint64_t run(const std::uint64_t& seen, Step&& step) const {
    constexpr std::uint64_t steps_per_item = 10;
    std::uint64_t next = cursor;
    std::uint64_t steps = 0;
    do {
      next = step(next);
    } while (next != 0 && seen < count && ++steps / steps_per_item < count);
    return next;
  }
};

/// Servers check the cursor before they look the key up, and the options after.
std::uint64_t parse_scan_cursor(const CommandContext& c, std::size_t cursor_at);
ScanOptions parse_scan_options(const CommandContext& c, std::size_t cursor_at);

void reply_with_scan(ReplyWriter& reply, std::uint64_t cursor,
                     const std::vector<std::string>& items);

}  // namespace rdbkit
