#include <algorithm>
#include <cmath>

#include "libcore/profile/loaded_value.hpp"
#include "libcore/profile/packed_size.hpp"
#include "libcore/profile/table_model.hpp"

namespace rdbkit {
namespace {

/// Beside each field that has a deadline: Redis's links in its expiry lists, or Valkey's time.
constexpr std::uint64_t expiry_links_bytes = 16;
constexpr std::uint64_t deadline_bytes = 8;

/// A hash's mean share of its database's index of the hashes that have field deadlines.
constexpr Footprint redis_index_share{0, 5};
constexpr Footprint valkey_index_share{0, 14};

bool is_valkey_table(const Heap& heap) {
  return heap.layout().hash_table.layout == TableLayout::cache_line;
}

/// A string whose header has room for flags, which the smallest header has not.
std::uint64_t flagged_sds_size(std::uint64_t length) {
  return std::max(sds_size(length), length + 4);
}

Footprint separate_pair(const Heap& heap, const Part& pair, bool expires) {
  if (!expires) return heap.text(pair.first) + heap.text(pair.second);
  return heap.block(sds_size(pair.first) + 2 + expiry_links_bytes) + heap.text(pair.second);
}

Footprint packed_pair(const Heap& heap, const Part& pair, bool expires) {
  constexpr std::uint64_t largest_shared_block = 128;
  const bool is_valkey = is_valkey_table(heap);
  const std::uint64_t expiry = !expires ? 0 : is_valkey ? deadline_bytes : expiry_links_bytes;
  const auto entry = [&](std::uint64_t size) {
    return is_valkey ? heap.block(size) : heap.structure(size);
  };

  const std::uint64_t field = expires ? flagged_sds_size(pair.first) : sds_size(pair.first);
  const std::uint64_t shared = expiry + field + pair.second + 4;
  if (shared <= largest_shared_block) return entry(shared);
  return entry(expiry + sizeof(std::uint64_t) + flagged_sds_size(pair.first)) +
         heap.text(pair.second);
}

/// Valkey keeps a few expiring fields in one vector, and more in one for each window of time.
Footprint valkey_deadline_index(const Heap& heap, const ValueShape& hash) {
  constexpr std::uint64_t largest_vector = 127;
  constexpr double window_ms = 8192;
  constexpr double window_bytes = 41.5;
  constexpr double slot_bytes = 11;
  const std::uint64_t fields = hash.field_deadlines();
  if (fields <= 1) return {};
  if (fields <= largest_vector) return heap.block(sizeof(std::uint64_t) * (fields + 1));

  const auto count = static_cast<double>(fields);
  const double span = 1 + static_cast<double>(hash.field_deadline_span()) / window_ms;
  const double windows = -span * std::expm1(-count / span);
  const auto bytes =
      static_cast<std::uint64_t>(windows * window_bytes + (count - windows) * slot_bytes);
  return {bytes, bytes};
}

Footprint deadline_index(const Heap& heap, const ValueShape& hash) {
  if (is_valkey_table(heap)) return valkey_deadline_index(heap, hash) + valkey_index_share;
  // Redis reports none of its index, which takes 2 to 6 bytes a field.
  return Footprint{0, 40 + 5 * hash.field_deadlines()} + redis_index_share;
}

TableModel hash_table(const Profile& target, const ValueShape& hash, bool with_deadlines) {
  const MemoryLayout& layout = *target.server.memory;
  const EncodingLimits& limits = target.settings.limits;
  const std::uint64_t count = hash.count();
  TableModel table{layout.hash_table.layout};

  // Redis fills a table of expiring fields without sizing it first.
  const bool is_sized = !with_deadlines || !target.server.features.packed_field_deadlines;
  if (hash.start().encoding != StoredEncoding::plain) {
    if (layout.presizes_hashes) table.reserve(count);
  } else if (count > limits.hash_max_listpack_entries || (with_deadlines && is_sized)) {
    if (is_sized) table.reserve(count);
  } else {
    // It packs the fields until it meets one that is too long.
    const std::uint64_t packed = hash.parts().count_while([&limits](const Part& pair) {
      return std::max(pair.first, pair.second) <= limits.hash_max_listpack_value;
    });
    if (layout.presizes_hashes) table.reserve(packed);
    table.insert(packed + 1);
    table.reserve(layout.reserves_whole_hash ? count : count - packed - 1);
  }
  table.insert(count - table.items());
  return table;
}

LoadedValue hash_as_table(const Profile& target, const ValueShape& hash, bool with_deadlines) {
  const Heap heap{target};
  const MemoryLayout& layout = heap.layout();
  Footprint memory = hash_table(target, hash, with_deadlines).footprint(heap, layout.hash_table);
  hash.parts().for_each([&](const Part& pair, std::uint64_t copies) {
    const bool expires = with_deadlines && pair.kind == Part::Kind::expiring_field;
    const Footprint each = layout.packs_hash_pairs ? packed_pair(heap, pair, expires)
                                                   : separate_pair(heap, pair, expires);
    memory += each * copies;
  });
  if (with_deadlines) memory += deadline_index(heap, hash);
  return {Encoding::hashtable, memory, free_effort(Encoding::hashtable, hash.count()),
          table_freeing_ns(layout.free_field, hash.count())};
}

}  // namespace

LoadedValue model_hash(const Profile& target, const ValueShape& hash) {
  const EncodingLimits& limits = target.settings.limits;
  const Features& features = target.server.features;
  const ValueStart& start = hash.start();
  const bool with_deadlines = start.field_deadlines && features.field_deadlines;

  // Of a listpack or ziplist only the number of fields is checked, not their length.
  const bool checks_length =
      start.encoding == StoredEncoding::plain || start.encoding == StoredEncoding::zipmap;
  const bool fits = hash.count() <= limits.hash_max_listpack_entries &&
                    (!checks_length || hash.largest_element() <= limits.hash_max_listpack_value);
  if (!fits || (with_deadlines && !features.packed_field_deadlines)) {
    return hash_as_table(target, hash, with_deadlines);
  }

  const Heap heap{target};
  const PackedSizes packed{target.server};
  const Footprint memory = heap.packed(packed.collection(hash, with_deadlines));
  if (!with_deadlines) return {packed.encoding(), memory};
  return {Encoding::listpackex,
          memory + heap.block(heap.layout().listpackex_header) + redis_index_share};
}

}  // namespace rdbkit
