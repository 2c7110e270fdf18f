#pragma once

#include "libcore/flow/source_info.hpp"
#include "libcore/profile/memory_layout.hpp"
#include "rdbkit/config.hpp"

/// What a source shows of having come from a cluster node, and what that means for memory.
namespace rdbkit {

/// Redis before 7.4 and Valkey 7.2 leave no sign, so false does not mean standalone.
bool is_from_cluster_node(const SourceInfo& source);

/// Whether the source shows a cluster node and `config` says nothing either way.
bool implies_cluster_node(const SourceInfo& source, const Config& config);

/// `config`, with `cluster-enabled` on if the source implies it. This is only for estimates:
/// a standalone server loads such a source too.
Config with_implied_cluster_mode(Config config, const SourceInfo& source);

SlotSizes slot_sizes_in(const SourceInfo& source);

}  // namespace rdbkit
