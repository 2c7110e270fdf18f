#include <cmath>

#include "libcore/profile/loaded_value.hpp"
#include "libcore/profile/packed_size.hpp"
#include "libcore/profile/table_model.hpp"

namespace rdbkit {
namespace {

constexpr std::uint64_t zset_header = 16;
constexpr std::uint64_t skiplist_level_bytes = 16;
constexpr std::uint64_t skiplist_head_bytes = 640;

/// A node has one level, and each further one with a chance of a quarter.
double mean_skiplist_node(const Heap& heap, std::uint64_t fixed_bytes) {
  double bytes = 0;
  double chance = 0.75;
  for (std::uint64_t levels = 1; levels <= 8; ++levels, chance /= 4) {
    bytes += chance * static_cast<double>(heap.round(fixed_bytes + levels * skiplist_level_bytes));
  }
  return bytes;
}

Footprint skiplist_memory(const Heap& heap, const ValueShape& zset) {
  const MemoryLayout& layout = heap.layout();
  Footprint memory{layout.reported_skiplist_head, skiplist_head_bytes};
  if (layout.skiplist_header != 0) memory += heap.structure(layout.skiplist_header);

  double nodes = 0;
  if (!layout.skiplist_holds_members) {
    nodes = mean_skiplist_node(heap, layout.skiplist_node) * static_cast<double>(zset.count());
  }
  zset.parts().for_each([&](const Part& member, std::uint64_t copies) {
    if (layout.skiplist_holds_members) {
      nodes += mean_skiplist_node(heap, layout.skiplist_node + sds_size(member.first)) *
               static_cast<double>(copies);
    } else {
      memory += heap.text(member.first) * copies;
    }
  });
  const auto node_bytes = static_cast<std::uint64_t>(std::llround(nodes));
  return memory + Footprint{node_bytes, node_bytes};
}

}  // namespace

LoadedValue model_zset(const Profile& target, const ValueShape& zset) {
  const EncodingLimits& limits = target.settings.limits;
  const Heap heap{target};
  const MemoryLayout& layout = heap.layout();
  const bool is_plain = zset.start().encoding == StoredEncoding::plain;

  // Of a packed record only the number of members is checked, not their length.
  if (zset.count() <= limits.zset_max_listpack_entries &&
      (!is_plain || zset.largest_element() <= limits.zset_max_listpack_value)) {
    const PackedSizes packed{target.server};
    return {packed.encoding(), heap.packed(packed.collection(zset))};
  }

  TableModel table{layout.zset_table.layout};
  if (is_plain || layout.presizes_zsets) table.reserve(zset.count());
  table.insert(zset.count());
  const Footprint memory = heap.structure(zset_header) + table.footprint(heap, layout.zset_table) +
                           skiplist_memory(heap, zset);
  return {Encoding::skiplist, memory, free_effort(Encoding::skiplist, zset.count()),
          table_freeing_ns(layout.free_skiplist_member, zset.count())};
}

}  // namespace rdbkit
