#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "rdbkit/clock.hpp"

namespace rdbkit::aof {

/// A position in a log.
struct LogOffset {
  /// The name of a part. It may be empty if only one part holds records.
  std::string file;
  std::uint64_t offset = 0;
};

/// Parses "[FILE:]N". Throws Error with kind `usage`.
LogOffset parse_log_offset(std::string_view text);

/// Where a replay stops and which records it leaves out. The earliest stop wins.
struct CutPoints {
  std::optional<UnixMs> until_time;
  std::optional<LogOffset> until_offset;
  /// Must match exactly one record.
  std::optional<std::string> until_command;
  /// Each must match exactly one record, or with `every` at least one.
  std::vector<std::string> skip_commands;
  std::vector<LogOffset> skip_offsets;
  bool every = false;

  bool empty() const {
    return !until_time && !until_offset && !until_command && skip_commands.empty() &&
           skip_offsets.empty();
  }
};

}  // namespace rdbkit::aof
