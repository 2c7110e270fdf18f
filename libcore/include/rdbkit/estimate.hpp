#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "rdbkit/clock.hpp"
#include "rdbkit/value_type.hpp"

/// What a server makes of one key. docs/memory-model.md says how exact each figure is. Later
/// versions add encodings, and members at the end of these structs.
namespace rdbkit {

/// How a server holds a value in memory.
enum class Encoding : std::uint8_t {
  raw,
  embstr,
  integer,
  ziplist,
  listpack,
  listpackex,
  intset,
  quicklist,
  linkedlist,  ///< Only as saved, by Redis before 3.2.
  zipmap,      ///< Only as saved, by Redis before 2.6.
  hashtable,
  skiplist,
  stream,
  array,
};

/// Every encoding that this version knows, in the order of their numbers.
inline constexpr std::array all_encodings{
    Encoding::raw,        Encoding::embstr,     Encoding::integer,   Encoding::ziplist,
    Encoding::listpack,   Encoding::listpackex, Encoding::intset,    Encoding::quicklist,
    Encoding::linkedlist, Encoding::zipmap,     Encoding::hashtable, Encoding::skiplist,
    Encoding::stream,     Encoding::array};

/// The word that OBJECT ENCODING answers.
std::string_view name_of(Encoding encoding);

/// What a key becomes on a server that has just loaded it.
struct KeyEstimate {
  /// What MEMORY USAGE with SAMPLES 0 reports.
  std::uint64_t size_in_bytes = 0;
  /// What the key adds to used_memory, apart from its share of the keyspace's tables.
  /// 0 for an empty collection, which servers skip.
  std::uint64_t allocated_bytes = 0;
  Encoding encoding = Encoding::raw;
  /// The server's own count of the allocations in the value. Above 64, it can free the value in
  /// the background. Empty for a module value that cannot be judged, and so is `lazy_free`.
  std::optional<std::uint64_t> free_effort;
  /// Whether UNLINK would free it in the background.
  std::optional<bool> lazy_free;
  /// For how long DEL would block, to within a factor of 2 or 3.
  double blocking_us = 0;
};

/// What a key was on the server that saved it, at that moment. It can differ from the estimate,
/// since loading packs a value that had once been too large to pack.
struct SavedEstimate {
  Encoding encoding = Encoding::raw;
  std::optional<std::uint64_t> free_effort;
};

/// All that is known about a key but its name and its value. It refers to nothing, so it can be
/// kept.
struct KeyFigures {
  std::uint32_t db = 0;
  ValueType type = ValueType::string;
  /// Only for ValueType::module.
  ModuleId module;
  /// The number of elements, and the bytes of the longest. For a string, both are its length.
  /// docs/modules.md says what a module's value counts.
  std::uint64_t elements = 0;
  std::uint64_t largest_element = 0;
  std::optional<UnixMs> deadline;
  /// At the job's time. Only a job in the role of a replica sees such keys.
  bool expired = false;
  /// On the job's target.
  KeyEstimate loaded;
  SavedEstimate saved;
  /// A dump has the first if it was saved under an LRU policy, and the second under LFU.
  std::optional<std::uint64_t> idle_seconds;
  std::optional<std::uint64_t> lfu_counter;
  /// The size of its records in a dump, before any compression of the file. Empty for a log's key.
  std::optional<std::uint64_t> file_bytes;
  /// Module commands in a log wrote the value, so it is unknown, and the figures leave it out.
  bool is_carried = false;
};

}  // namespace rdbkit
