#include "libcore/profile/cluster_signs.hpp"

namespace rdbkit {

bool is_from_cluster_node(const SourceInfo& source) {
  return source.has_slot_records || source.has_slot_import || source.aux("cluster-asm-task") ||
         source.aux("cluster-slot-states");
}

bool implies_cluster_node(const SourceInfo& source, const Config& config) {
  return is_from_cluster_node(source) && !config.get("cluster-enabled");
}

Config with_implied_cluster_mode(Config config, const SourceInfo& source) {
  if (implies_cluster_node(source, config)) config.set("cluster-enabled", "yes");
  return config;
}

SlotSizes slot_sizes_in(const SourceInfo& source) {
  if (!source.has_slot_records) return SlotSizes::none;
  return source.has_slot_opcode ? SlotSizes::in_opcodes : SlotSizes::in_aux_fields;
}

}  // namespace rdbkit
