#pragma once

#include <cstdint>
#include <string_view>

namespace rdbkit {

/// Where a key's name, deadline and short string live.
enum class KeyLayout : std::uint8_t {
  /// A table entry, a name and an object. Text of up to 44 bytes shares the object's block.
  separate,
  /// The same, but the name is inside the table entry.
  name_in_entry,
  /// Name and deadline are inside the object. So is the text, if it and the name have 41 bytes.
  short_text_inside,
  /// The same, but a deadline counts as 8 of those bytes unless the block has that many to spare.
  short_text_and_deadline_inside,
  /// The same, but the text is inside if the whole object fits 64 bytes.
  inside_64_bytes,
  /// The same up to 128 bytes, with the text in the place of the object's pointer.
  inside_128_bytes,
};

/// How a hash table holds its items.
enum class TableLayout : std::uint8_t {
  chained,       ///< A 24-byte entry for each item.
  chained_bare,  ///< A bucket points straight at its first item; each other has 16 bytes.
  cache_line,    ///< Buckets of 64 bytes hold seven items each, with no entries.
};

/// How a cluster node finds the keys of a slot.
enum class SlotIndex : std::uint8_t {
  radix_tree,      ///< One tree holds a second copy of every name, after its slot.
  linked_entries,  ///< Each key's table entry has two more pointers.
  table_per_slot,  ///< Each slot has a table of keys and one of deadlines.
};

/// How a dump announces the number of keys in each slot.
enum class SlotSizes : std::uint8_t { none, in_opcodes, in_aux_fields };

/// How MEMORY USAGE counts a stream's radix trees.
enum class StreamAccounting : std::uint8_t {
  flat_rate,    ///< 244 bytes for a node, whatever its size.
  entry_trees,  ///< The real size of the trees of blocks and pending entries.
  all_trees,    ///< Those of names too, and of the index from entries to groups.
};

struct TableCosts {
  TableLayout layout = TableLayout::chained;
  /// The table's own structure, as reported and as requested from the allocator.
  std::uint32_t reported_header = 56;
  std::uint32_t header = 56;
};

/// What DEL takes for each element of a table, in ns, at 20,000 and at 500,000 elements.
struct FreeingCost {
  float in_cache = 0;
  float out_of_cache = 0;
};

/// What a server allocates, what it reports of that, and how long it takes to free it.
/// Sizes are those of structures, before the allocator rounds them.
struct MemoryLayout {
  std::string_view measured_on;
  std::uint32_t empty_server = 0;
  std::uint32_t empty_cluster_node = 0;

  KeyLayout keys = KeyLayout::separate;
  /// The integers 0 to 9999 are shared objects, unless eviction needs their access history.
  bool shares_integers = true;
  /// Reports the size that it asked for, for packed values and for short strings with no header.
  bool reports_packed_unrounded = false;
  bool reports_embstr_unrounded = false;
  bool reports_tiny_text_unrounded = false;
  /// Counts the name that is inside an object. Otherwise only an `embstr` is counted whole.
  bool reports_embedded_names = true;
  /// Reports a full entry for each item of a `chained_bare` table, though it has none.
  bool reports_absent_entries = true;
  /// Packed scores are in their shortest form rather than in 17 digits.
  bool shortest_scores = false;

  TableLayout keyspace = TableLayout::chained;
  SlotIndex slot_index = SlotIndex::table_per_slot;
  /// What MEMORY USAGE adds to each key for `linked_entries`.
  std::uint32_t reported_slot_links = 0;
  /// The structures of a slot's two tables, under `table_per_slot`.
  std::uint32_t slot_keys_header = 64;
  std::uint32_t slot_deadlines_header = 64;
  /// The announcements by which it sizes a slot's tables. Without them they grow as keys arrive.
  SlotSizes slot_sizes = SlotSizes::none;
  /// For a dump without them, it makes tables of the mean size for every slot that it owns.
  bool presizes_owned_slots = false;
  /// It doubles a full table of keys in the background, and not only when one more key arrives.
  bool grows_full_tables = false;
  TableCosts hash_table;
  TableCosts set_table;
  TableCosts zset_table;
  /// A short field and its value share one block.
  bool packs_hash_pairs = false;
  /// Sizes a table before it moves a packed hash, or a packed sorted set, into it.
  bool presizes_hashes = true;
  bool presizes_zsets = true;
  /// On meeting a long field, it makes room for the whole hash, not just for what remains.
  bool reserves_whole_hash = false;
  std::uint32_t listpackex_header = 32;

  std::uint32_t skiplist_header = 32;
  std::uint32_t reported_skiplist_head = 640;
  /// A node without its levels.
  std::uint32_t skiplist_node = 24;
  bool skiplist_holds_members = false;

  std::uint32_t quicklist_header = 40;
  std::uint32_t quicklist_node = 40;
  /// An element that exceeds a list's node size is a node by itself, outside any listpack.
  bool unpacks_large_elements = false;

  StreamAccounting stream_accounting = StreamAccounting::flat_rate;
  std::uint32_t stream_header = 80;
  std::uint32_t radix_tree_header = 24;
  std::uint32_t stream_group = 40;
  std::uint32_t stream_consumer = 32;
  std::uint32_t pending_entry = 24;

  FreeingCost free_field;
  FreeingCost free_member;
  FreeingCost free_skiplist_member;
  float free_pending_entry_ns = 0;
  /// Its allocator gives a huge block back to the system at once, which the caller waits for.
  bool unmaps_huge_blocks = true;
};

/// Each is written as its difference from the one before.
namespace layouts {

inline constexpr MemoryLayout redis_6_2 = [] {
  MemoryLayout layout;
  layout.measured_on = "redis-6.2";
  layout.empty_server = 870'000;
  layout.empty_cluster_node = 1'530'000;
  layout.slot_index = SlotIndex::radix_tree;
  layout.reports_packed_unrounded = layout.reports_embstr_unrounded = true;
  layout.hash_table = layout.set_table = layout.zset_table = {TableLayout::chained, 96, 96};
  layout.presizes_hashes = layout.presizes_zsets = false;
  layout.quicklist_node = 32;
  layout.stream_header = 40;
  layout.stream_group = 32;
  layout.stream_consumer = 24;
  layout.free_field = {280, 460};
  layout.free_member = {135, 390};
  layout.free_skiplist_member = {100, 185};
  layout.free_pending_entry_ns = 115;
  layout.unmaps_huge_blocks = false;
  return layout;
}();

inline constexpr MemoryLayout redis_7_0 = [] {
  MemoryLayout layout;
  layout.measured_on = "redis-7.0";
  layout.empty_server = 940'000;
  layout.empty_cluster_node = 1'670'000;
  layout.slot_index = SlotIndex::linked_entries;
  layout.reported_slot_links = 16;
  layout.presizes_zsets = false;
  layout.stream_consumer = 24;
  layout.free_field = {305, 375};
  layout.free_member = {165, 250};
  layout.free_skiplist_member = {125, 160};
  layout.free_pending_entry_ns = 130;
  return layout;
}();

inline constexpr MemoryLayout redis_7_2 = [] {
  MemoryLayout layout = redis_7_0;
  layout.measured_on = "redis-7.2";
  layout.empty_server = 930'000;
  layout.empty_cluster_node = 1'660'000;
  layout.reported_slot_links = 8;
  layout.shortest_scores = true;
  layout.set_table.layout = TableLayout::chained_bare;
  layout.presizes_zsets = true;
  layout.stream_consumer = 32;
  layout.free_field = {235, 380};
  layout.free_member = {60, 145};
  layout.free_skiplist_member = {80, 145};
  layout.free_pending_entry_ns = 95;
  return layout;
}();

inline constexpr MemoryLayout redis_7_4 = [] {
  MemoryLayout layout = redis_7_2;
  layout.measured_on = "redis-7.4";
  layout.empty_server = 1'010'000;
  layout.empty_cluster_node = 2'360'000;
  layout.slot_index = SlotIndex::table_per_slot;
  layout.grows_full_tables = true;
  layout.unpacks_large_elements = true;
  layout.free_field = {320, 395};
  layout.free_member = {85, 140};
  layout.free_skiplist_member = {105, 140};
  layout.free_pending_entry_ns = 100;
  return layout;
}();

inline constexpr MemoryLayout redis_8_0 = [] {
  MemoryLayout layout = redis_7_4;
  layout.measured_on = "redis-8.0";
  layout.empty_server = 740'000;
  layout.empty_cluster_node = 2'030'000;
  layout.slot_keys_header = 2560;  // with a histogram of key sizes
  return layout;
}();

inline constexpr MemoryLayout redis_8_6 = [] {
  MemoryLayout layout = redis_8_0;
  layout.measured_on = "redis-8.6";
  layout.empty_server = 770'000;
  layout.empty_cluster_node = 2'330'000;
  layout.slot_sizes = SlotSizes::in_opcodes;
  layout.presizes_owned_slots = true;
  layout.keys = KeyLayout::short_text_inside;
  layout.shares_integers = false;
  layout.reports_packed_unrounded = layout.reports_tiny_text_unrounded = true;
  layout.keyspace = TableLayout::chained_bare;
  layout.hash_table = layout.set_table = {TableLayout::chained_bare, 56, 64};
  layout.zset_table = {TableLayout::chained_bare, 56, 56};
  layout.packs_hash_pairs = true;
  layout.reserves_whole_hash = true;
  layout.listpackex_header = 24;
  layout.skiplist_header = 40;
  layout.skiplist_node = 16;
  layout.skiplist_holds_members = true;
  layout.quicklist_header = 48;
  layout.stream_accounting = StreamAccounting::all_trees;
  layout.stream_header = 160;
  layout.radix_tree_header = 32;
  layout.stream_group = 56;
  layout.pending_entry = 64;
  layout.free_field = {180, 250};
  layout.free_member = {65, 120};
  layout.free_skiplist_member = {40, 65};
  layout.free_pending_entry_ns = 190;
  return layout;
}();

inline constexpr MemoryLayout redis_8_8 = [] {
  MemoryLayout layout = redis_8_6;
  layout.measured_on = "redis-8.8";
  layout.slot_keys_header = 96;
  layout.stream_group = 64;
  return layout;
}();

inline constexpr MemoryLayout valkey_8_0 = [] {
  MemoryLayout layout = redis_7_4;
  layout.measured_on = "valkey-8.0";
  layout.empty_server = 980'000;
  layout.empty_cluster_node = 2'780'000;
  layout.keys = KeyLayout::name_in_entry;
  layout.reports_absent_entries = false;
  layout.slot_keys_header = layout.slot_deadlines_header = 72;
  return layout;
}();

inline constexpr MemoryLayout valkey_8_1 = [] {
  MemoryLayout layout = valkey_8_0;
  layout.measured_on = "valkey-8.1";
  layout.empty_server = 940'000;
  layout.empty_cluster_node = 2'740'000;
  layout.slot_keys_header = layout.slot_deadlines_header = 88;
  layout.presizes_owned_slots = true;
  layout.keys = KeyLayout::short_text_and_deadline_inside;
  layout.reports_embedded_names = false;
  layout.shares_integers = false;
  layout.keyspace = TableLayout::cache_line;
  layout.hash_table = layout.set_table = layout.zset_table = {TableLayout::cache_line, 72, 72};
  layout.packs_hash_pairs = true;
  layout.stream_accounting = StreamAccounting::entry_trees;
  layout.radix_tree_header = 32;
  layout.free_field = {70, 125};
  layout.free_member = {45, 95};
  layout.free_skiplist_member = {45, 70};
  layout.free_pending_entry_ns = 110;
  return layout;
}();

/// These two changes are from its release notes, and are taken to work as in 9.0.
inline constexpr MemoryLayout valkey_8_1_4 = [] {
  MemoryLayout layout = valkey_8_1;
  layout.reports_embedded_names = true;
  layout.slot_sizes = SlotSizes::in_aux_fields;
  return layout;
}();

inline constexpr MemoryLayout valkey_9_0 = [] {
  MemoryLayout layout = valkey_8_1_4;
  layout.measured_on = "valkey-9.0";
  layout.empty_server = 920'000;
  layout.empty_cluster_node = 2'770'000;
  layout.keys = KeyLayout::inside_64_bytes;
  layout.hash_table = {TableLayout::cache_line, 80, 80};
  return layout;
}();

inline constexpr MemoryLayout valkey_9_1 = [] {
  MemoryLayout layout = valkey_9_0;
  layout.measured_on = "valkey-9.1";
  layout.empty_server = 970'000;
  layout.empty_cluster_node = 2'820'000;
  layout.keys = KeyLayout::inside_128_bytes;
  layout.hash_table = {TableLayout::cache_line, 88, 88};
  layout.set_table = layout.zset_table = {TableLayout::cache_line, 80, 80};
  layout.skiplist_header = 0;
  layout.reported_skiplist_head = 528;
  layout.skiplist_node = 17;
  layout.skiplist_holds_members = true;
  layout.free_skiplist_member = {20, 25};
  return layout;
}();

}  // namespace layouts
}  // namespace rdbkit
