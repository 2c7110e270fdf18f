#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "aof/carry/carried_group.hpp"
#include "jobs/restore/destination.hpp"

namespace rdbkit::jobs {

/// How a server is to build the carried keys: in groups, each under temporary names in one database
/// and one cluster slot.
struct CarriedPlan {
  /// `keys` must outlive it. Throws Error if a cluster cannot hold some of them.
  CarriedPlan(std::span<const aof::PlacedKey> keys, Destination& destination);

  std::vector<aof::CarriedGroup> groups;
  /// For CarriedGroup::play().
  std::string missing_name;
  /// The keys that it leaves out, since their deadline has passed by the server's clock.
  std::uint64_t expired = 0;
};

}  // namespace rdbkit::jobs
