#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "jobs/convert/cluster_layout.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/profile/settings.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {

/// Sends each key to the shard that owns its slot, and functions and module data to every shard.
class Splitter final : public KeySink {
 public:
  /// `outputs` has one sink for each shard. `target` counts as a cluster node, whatever it says.
  Splitter(std::span<const ClusterMaster> shards, Profile target, std::vector<KeySink*> outputs);

  /// Throws Error with kind `unsupported` for a key that no node of the cluster would load.
  void key(const KeyHeader& header, ValueReader& value) override;
  void function_library(std::string_view code) override;
  void module_aux(const ModuleAux& aux) override;

  std::uint64_t keys_sent_to(std::size_t shard) const { return keys_sent_[shard]; }

 private:
  static constexpr std::uint32_t no_owner = UINT32_MAX;

  Error lacks_database(const KeyHeader& header) const;

  Profile node_;
  std::vector<KeySink*> outputs_;
  std::vector<std::uint32_t> owner_of_slot_;
  std::vector<std::uint64_t> keys_sent_;
};

}  // namespace rdbkit::jobs
