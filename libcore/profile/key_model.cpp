#include "libcore/profile/key_model.hpp"

#include <algorithm>

namespace rdbkit {
namespace {

constexpr std::uint64_t object_bytes = 16;
constexpr std::uint64_t keyspace_entry_bytes = 24;
/// The header and terminator of text inside an object.
constexpr std::uint64_t embedded_text_overhead = 4;

Footprint entry_and_name(const Heap& heap, std::uint64_t name_length) {
  constexpr std::uint64_t entry_before_name = 17;
  constexpr std::uint64_t slot_links = 16;
  if (heap.layout().keys == KeyLayout::name_in_entry) {
    return heap.block(entry_before_name + sds_size(name_length));
  }
  if (!heap.indexes_slots_by(SlotIndex::linked_entries)) {
    return heap.structure(keyspace_entry_bytes) + heap.text(name_length);
  }
  const Footprint entry{keyspace_entry_bytes + heap.layout().reported_slot_links,
                        heap.round(keyspace_entry_bytes + slot_links)};
  return entry + heap.text(name_length);
}

Footprint entries_and_name(const Heap& heap, KeySize key) {
  Footprint memory = entry_and_name(heap, key.name_length);
  if (key.has_deadline) memory += heap.unreported(keyspace_entry_bytes);
  return memory;
}

/// An object that holds its key's name. A long name gets room for a deadline in advance.
std::uint64_t named_object_bytes(KeySize key) {
  const bool has_room = key.has_deadline || key.name_length >= 128;
  const std::uint64_t name = key.name_length == 0 ? 2 : sds_size(key.name_length);
  return object_bytes + 1 + name + (has_room ? 8 : 0);
}

/// The key with its text inside the object, if the server would put it there.
std::optional<Footprint> key_with_embedded_text(const Heap& heap, KeySize key,
                                                std::uint64_t length) {
  const MemoryLayout& layout = heap.layout();
  const std::uint64_t text = length + embedded_text_overhead;
  switch (layout.keys) {
    case KeyLayout::separate:
    case KeyLayout::name_in_entry: {
      if (length > 44) return std::nullopt;
      Footprint object = heap.block(object_bytes + text);
      if (layout.reports_embstr_unrounded) object.reported = object_bytes + length + 2;
      return entries_and_name(heap, key) + object;
    }
    case KeyLayout::short_text_inside:
      if (key.name_length + length > 41) return std::nullopt;
      return heap.block(named_object_bytes(key) + text);
    case KeyLayout::short_text_and_deadline_inside: {
      const std::uint64_t lasting = named_object_bytes({.name_length = key.name_length}) + text;
      const bool has_room = !key.has_deadline || heap.round(lasting) >= lasting + 8;
      if (key.name_length + length > (has_room ? 41 : 33)) return std::nullopt;
      return heap.block(named_object_bytes(key) + text);
    }
    case KeyLayout::inside_64_bytes:
      if (named_object_bytes(key) + text > 64) return std::nullopt;
      return heap.block(named_object_bytes(key) + text);
    case KeyLayout::inside_128_bytes: {
      constexpr std::uint64_t pointer = 8;
      // If the name alone takes the object over the limit, the deadline fits in its spare bytes.
      if (named_object_bytes({.name_length = key.name_length}) > 128) key.has_deadline = false;
      if (named_object_bytes(key) - pointer + text > 128) return std::nullopt;
      return heap.block(named_object_bytes(key) - pointer + std::max(text, pointer));
    }
  }
  return std::nullopt;
}

bool is_shared_integer(const Profile& target, std::int64_t integer) {
  const Settings& settings = target.settings;
  const bool needs_history = settings.maxmemory != 0 && (is_lru(settings.maxmemory_policy) ||
                                                         is_lfu(settings.maxmemory_policy));
  return target.server.memory->shares_integers && integer >= 0 && integer < shared_integers &&
         !needs_history;
}

}  // namespace

Footprint model_key(const Heap& heap, KeySize key) {
  const MemoryLayout& layout = heap.layout();
  if (layout.keys == KeyLayout::separate || layout.keys == KeyLayout::name_in_entry) {
    return entries_and_name(heap, key) + heap.structure(object_bytes);
  }
  Footprint object = heap.block(named_object_bytes(key));
  if (!layout.reports_embedded_names) object.reported = object_bytes;
  return object;
}

LoadedValue model_string_key(const Profile& target, KeySize key, std::uint64_t length,
                             std::optional<std::int64_t> integer) {
  const Heap heap{target};
  if (integer) {
    Footprint memory = model_key(heap, key);
    if (is_shared_integer(target, *integer)) memory.allocated -= object_bytes;
    return {Encoding::integer, memory};
  }
  if (const auto whole = key_with_embedded_text(heap, key, length)) {
    return {Encoding::embstr, *whole};
  }
  return {Encoding::raw, model_key(heap, key) + heap.text(length)};
}

}  // namespace rdbkit
