#pragma once

#include <optional>
#include <span>

#include "jobs/convert/held_dataset.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::jobs {

/// The newest of the sources' writers, if every one is known and they are of one family.
std::optional<Server> common_writer(std::span<KeySource* const> sources);

/// The oldest Redis that holds `data` without a loss, or the oldest Valkey if a text among the
/// drained `sources` says that it comes from one. Each one tried takes a pass over the data.
Server oldest_server_holding(HeldDataset& data, std::span<KeySource* const> sources, UnixMs now,
                             bool needs_multi_part_log);

}  // namespace rdbkit::jobs
