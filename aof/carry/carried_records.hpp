#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "aof/carry/carried_group.hpp"
#include "aof/log/dataset_commands.hpp"

namespace rdbkit::aof {

/// Writes the records that build carried keys, to follow a base that holds all the other keys.
/// Returns how many commands it wrote, apart from the RESTORE of each state.
///
/// A value is built under its key's name wherever that is possible. One that is needed only on the
/// way, or only in another database, gets a temporary name, which the last records free again.
/// Each state goes to `states`, which must write it to `out` at once. Throws Error with kind
/// `unsupported` if a key needs a command that `target` lacks. `writer` is empty if it is not
/// known.
std::uint64_t write_carried_keys(std::span<const PlacedKey> keys,
                                 const std::optional<Server>& writer, const Server& target,
                                 KeySink& states, DatasetCommands& out);

}  // namespace rdbkit::aof
