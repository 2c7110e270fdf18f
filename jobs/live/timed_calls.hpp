#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "jobs/live/source_node.hpp"

namespace rdbkit::jobs {

struct TimedReply {
  net::KeptReply reply;
  /// By the server's clock.
  UnixMs made_at = 0;
};

/// Sends commands whose replies give ages or times left, and finds out when each reply was made.
/// Each command goes between two calls of TIME, and again if those differ. The time is then exact,
/// unless the server denies TIME or is too slow several times over.
std::vector<TimedReply> call_with_times(SourceNode& node, std::uint32_t db,
                                        std::span<const std::vector<std::string_view>> commands);

}  // namespace rdbkit::jobs
