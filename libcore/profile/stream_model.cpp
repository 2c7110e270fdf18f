#include <algorithm>

#include "libcore/profile/loaded_value.hpp"

namespace rdbkit {
namespace {

/// Trees whose keys are stream ids.
Footprint id_trees(const Heap& heap, const RadixTreeSize& trees, std::uint64_t tree_count) {
  const MemoryLayout& layout = heap.layout();
  const std::uint64_t allocated = heap.round(layout.radix_tree_header) * tree_count +
                                  trees.allocated_bytes.at(heap.quantum() == 8 ? 0 : 1);
  if (layout.stream_accounting != StreamAccounting::flat_rate) return {allocated, allocated};
  return {244 * trees.nodes + StreamId::raw_size * trees.keys, allocated};
}

/// Trees whose keys are the names of groups or consumers. Each name is taken to add a leaf, a
/// run of its letters and, after the first of its tree, a branch.
Footprint name_trees(const Heap& heap, std::uint64_t tree_count, std::uint64_t names,
                     std::uint64_t name_bytes) {
  const MemoryLayout& layout = heap.layout();
  std::uint64_t bytes = (heap.round(layout.radix_tree_header) + 8) * tree_count;
  if (names > 0) {
    const std::uint64_t first_names = std::min(names, tree_count);
    bytes += first_names * (8 + heap.round(12 + name_bytes / names)) + (names - first_names) * 26;
  }
  return {layout.stream_accounting == StreamAccounting::all_trees ? bytes : 0, bytes};
}

Footprint stream_consumers(const Heap& heap, const StreamShape::Sums& stream) {
  Footprint memory = name_trees(heap, stream.groups, stream.consumers, stream.consumer_name_bytes);
  if (stream.consumers == 0) return memory;
  const std::uint64_t name_length = stream.consumer_name_bytes / stream.consumers;
  Footprint name = heap.text(name_length);
  if (heap.layout().stream_accounting != StreamAccounting::all_trees) name.reported = name_length;
  memory += (heap.structure(heap.layout().stream_consumer) + name) * stream.consumers;
  return memory + id_trees(heap, stream.consumer_pending, stream.consumers);
}

/// Redis 8 also maps each pending id to a list of the groups that hold it. The ids of the largest
/// group stand in for those of all.
Footprint groups_by_entry(const Heap& heap, const StreamShape::Sums& stream) {
  const RadixTreeSize& ids = stream.largest_group_pending;
  if (heap.layout().stream_accounting != StreamAccounting::all_trees || ids.keys == 0) return {};
  return id_trees(heap, ids, 1) + heap.unreported(48) * ids.keys +
         heap.unreported(24) * stream.group_pending.keys;
}

Footprint stream_groups(const Heap& heap, const StreamShape::Sums& stream) {
  if (stream.groups == 0) return {};
  const MemoryLayout& layout = heap.layout();
  return name_trees(heap, 1, stream.groups, stream.group_name_bytes) +
         heap.structure(layout.stream_group) * stream.groups +
         id_trees(heap, stream.group_pending, stream.groups) +
         heap.structure(layout.pending_entry) * stream.group_pending.keys +
         stream_consumers(heap, stream) + groups_by_entry(heap, stream);
}

Footprint idempotency_records(const StreamShape::Sums& stream) {
  return Footprint{70, 200} * stream.producers + Footprint{39, 80} * stream.idempotent_ids +
         Footprint{1, 1} * stream.idempotent_id_bytes;
}

}  // namespace

LoadedValue model_stream(const Profile& target, const ValueShape& stream) {
  const Heap heap{target};
  const MemoryLayout& layout = heap.layout();
  const StreamShape::Sums sums = stream.stream().sums();

  Footprint memory = heap.structure(layout.stream_header) + id_trees(heap, sums.blocks, 1) +
                     stream_groups(heap, sums);
  stream.parts().for_each([&](const Part& block, std::uint64_t copies) {
    memory += heap.packed(block.first) * copies;
  });
  if (target.server.features.stream_version >= stream_version_with_idempotency)
    memory += idempotency_records(sums);

  const double freeing_ns =
      node_freeing_ns * static_cast<double>(sums.blocks.keys + sums.groups + sums.consumers) +
      layout.free_pending_entry_ns * static_cast<double>(sums.group_pending.keys);
  return {Encoding::stream, memory,
          stream_free_effort(sums.blocks.nodes, sums.groups, sums.first_group_pending), freeing_ns};
}

}  // namespace rdbkit
