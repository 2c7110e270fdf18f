#pragma once

#include <cstdint>
#include <optional>

#include "libcore/flow/key.hpp"
#include "libcore/flow/rdb_format.hpp"

namespace rdbkit::rdb {

inline constexpr unsigned newest_redis_version = 15;
inline constexpr unsigned newest_valkey_version = 81;
inline constexpr unsigned first_valkey_version = 80;
inline constexpr unsigned first_version_with_checksum = 5;
inline constexpr unsigned first_version_with_templates = 15;

/// Redis keeps a field's deadline in 48 bits.
inline constexpr UnixMs latest_redis_field_deadline = (UnixMs{1} << 48) - 1;

namespace opcode {
inline constexpr std::uint8_t enterprise_ram_lru = 107;
inline constexpr std::uint8_t enterprise_slot = 121;
inline constexpr std::uint8_t dragonfly_key_flags = 220;
inline constexpr std::uint8_t hash_template = 242;
inline constexpr std::uint8_t key_metadata = 243;  ///< In the Valkey dialect, a slot import.
inline constexpr std::uint8_t slot_info = 244;
inline constexpr std::uint8_t function_library = 245;
inline constexpr std::uint8_t prerelease_function = 246;
inline constexpr std::uint8_t module_aux = 247;
inline constexpr std::uint8_t idle = 248;
inline constexpr std::uint8_t lfu_counter = 249;
inline constexpr std::uint8_t aux = 250;
inline constexpr std::uint8_t size_hint = 251;
inline constexpr std::uint8_t deadline_ms = 252;
inline constexpr std::uint8_t deadline_seconds = 253;
inline constexpr std::uint8_t select_db = 254;
inline constexpr std::uint8_t end = 255;
}  // namespace opcode

namespace type_byte {
inline constexpr std::uint8_t string = 0;
inline constexpr std::uint8_t list = 1;
inline constexpr std::uint8_t set = 2;
inline constexpr std::uint8_t zset_text_scores = 3;
inline constexpr std::uint8_t hash = 4;
inline constexpr std::uint8_t zset = 5;
inline constexpr std::uint8_t prerelease_module = 6;
inline constexpr std::uint8_t module = 7;
inline constexpr std::uint8_t hash_zipmap = 9;
inline constexpr std::uint8_t list_ziplist = 10;
inline constexpr std::uint8_t set_intset = 11;
inline constexpr std::uint8_t zset_ziplist = 12;
inline constexpr std::uint8_t hash_ziplist = 13;
inline constexpr std::uint8_t list_ziplist_nodes = 14;
inline constexpr std::uint8_t stream_v1 = 15;
inline constexpr std::uint8_t hash_listpack = 16;
inline constexpr std::uint8_t zset_listpack = 17;
inline constexpr std::uint8_t list_listpack_nodes = 18;
inline constexpr std::uint8_t stream_v2 = 19;
inline constexpr std::uint8_t set_listpack = 20;
inline constexpr std::uint8_t stream_v3 = 21;
inline constexpr std::uint8_t valkey_hash_deadlines = 22;
inline constexpr std::uint8_t prerelease_hash_deadlines = 22;
inline constexpr std::uint8_t prerelease_hash_listpack_deadlines = 23;
inline constexpr std::uint8_t hash_deadlines = 24;
inline constexpr std::uint8_t hash_listpack_deadlines = 25;
inline constexpr std::uint8_t stream_v4 = 26;
inline constexpr std::uint8_t stream_v5 = 27;
inline constexpr std::uint8_t array = 28;
inline constexpr std::uint8_t hash_template_listpack = 30;
}  // namespace type_byte

/// What leads each node of a type_byte::list_listpack_nodes.
namespace list_node {
inline constexpr std::uint64_t single_element = 1;
inline constexpr std::uint64_t listpack = 2;
}  // namespace list_node

/// What a type byte means in its dialect.
struct TypeInfo {
  ValueType type = ValueType::string;
  StoredEncoding encoding = StoredEncoding::plain;
  /// The format version that introduced it. Servers know the types up to their own version.
  unsigned since = 0;
  bool field_deadlines = false;
  /// 1 to 5 for a stream.
  unsigned stream_version = 0;
};

/// Whether rdbkit reads dumps and payloads in this format.
constexpr bool is_readable(RdbFormat format) {
  return format.dialect == Dialect::valkey
             ? format.version >= first_valkey_version && format.version <= newest_valkey_version
             : format.version <= newest_redis_version;
}

/// Whether a dump in this format can define hash templates.
constexpr bool has_templates(RdbFormat format) {
  return format.dialect == Dialect::redis && format.version >= first_version_with_templates;
}

/// Null if the byte is no type of the value grammar. It may yet be one of private_types.hpp.
const TypeInfo* find_type(StoredForm form);

/// Whether a server that writes `format` reads values of this form, with the same meaning.
bool format_has_type(RdbFormat format, StoredForm form);

}  // namespace rdbkit::rdb
