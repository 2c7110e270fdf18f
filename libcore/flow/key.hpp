#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "rdbkit/clock.hpp"
#include "rdbkit/value_type.hpp"

namespace rdbkit {

struct MemberDeadlines;

/// Call this after a `switch` over value types, in place of a `default`. It throws Error with kind
/// `unsupported`.
[[noreturn]] void fail_unexpected_type(ValueType type);

/// Whether a server drops such a key once it has no items, or when it loads it with none.
constexpr bool vanishes_when_empty(ValueType type) {
  switch (type) {
    case ValueType::list:
    case ValueType::set:
    case ValueType::zset:
    case ValueType::hash:
    case ValueType::array: return true;
    case ValueType::string:
    case ValueType::stream:
    case ValueType::module: return false;
  }
  fail_unexpected_type(type);
}

/// Reverses ModuleId::name(), with encoding version 0. Nothing if no module type can have the name.
std::optional<ModuleId> module_named(std::string_view name);

/// How a source holds a value, which decides the calls that a ValueSink gets.
enum class StoredEncoding : std::uint8_t {
  plain,           ///< Item by item. Also every string, stream, array and module value.
  intset,          ///< One intset.
  listpack,        ///< One listpack.
  ziplist,         ///< One ziplist, which flows as a listpack.
  zipmap,          ///< One zipmap, which flows as a listpack.
  listpack_nodes,  ///< A list of listpacks and, between them, single large elements.
  ziplist_nodes,   ///< A list of ziplists, which flow as listpacks.
};

struct CarriedKey;

/// All that is known about a key before its value. Its views last until KeySink::key() returns.
struct KeyHeader {
  std::uint32_t db = 0;
  std::string_view name;
  ValueType type = ValueType::string;
  StoredEncoding encoding = StoredEncoding::plain;
  /// The value is a hash whose form has room for field deadlines, though it may hold none.
  bool field_deadlines = false;
  /// Only for ValueType::module.
  ModuleId module;
  std::optional<UnixMs> deadline;
  std::optional<std::uint64_t> idle_seconds;
  std::optional<std::uint8_t> lfu_counter;
  /// What modules attached to the key: the body of Redis's key-metadata record, or empty.
  std::string_view metadata;
  /// Where the key's first record starts, if it comes from a dump.
  std::optional<std::uint64_t> offset;
  /// From there to the value, in bytes.
  std::uint64_t header_bytes = 0;
  /// What KeyDB kept beside the value, or null. Those of a hash's present fields are in the value
  /// too, and filters edit only that copy.
  const MemberDeadlines* member_deadlines = nullptr;
  /// Set if the value is unknown, since module commands in a log wrote it. It then flows without
  /// items, and must never be written as it is. It lasts as long as the source.
  const CarriedKey* carried = nullptr;
};

}  // namespace rdbkit
