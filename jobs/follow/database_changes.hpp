#pragma once

#include <cstddef>
#include <cstdint>

#include "jobs/follow/mirror.hpp"

/// Commands of the source that change whole databases.
namespace rdbkit::jobs {

/// Removes the keys that came from one database of one shard. Throws Error if the target had keys
/// of its own and the user has not allowed that.
void follow_flush(Mirror& mirror, std::size_t shard, std::uint32_t db);

/// Throws CopyAgain unless the target's two databases hold just what the source's did.
void follow_swap(Mirror& mirror, std::uint32_t one, std::uint32_t other, bool is_in_doubt);

}  // namespace rdbkit::jobs
