// The text of nodes.conf or CLUSTER NODES. No slot may end up with two masters.

#include <bitset>

#include "jobs/convert/cluster_layout.hpp"
#include "libcore/base/cluster_slot.hpp"
#include "tests/fuzz/exercise.hpp"

using namespace rdbkit;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fuzz::attempt([&] {
    std::bitset<cluster_slot_count> owned;
    for (const jobs::ClusterMaster& shard : jobs::parse_node_list(fuzz::as_text(data, size))) {
      for (const auto& range : shard.slots) {
        for (std::size_t slot = range.first; slot <= range.last; ++slot) {
          fuzz::require(!owned.test(slot), "a slot has one master");
          owned.set(slot);
        }
      }
    }
  });
  return 0;
}
