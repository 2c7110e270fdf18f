#include "rdb/format/type_bytes.hpp"

#include <array>

namespace rdbkit::rdb {
namespace {

/// The dialects share every type up to this version, and give later bytes different meanings.
constexpr unsigned last_shared_version = 11;

constexpr auto redis_types = [] {
  using enum StoredEncoding;
  std::array<TypeInfo, type_byte::array + 1> types{};
  types[type_byte::string] = {ValueType::string, plain, 1};
  types[type_byte::list] = {ValueType::list, plain, 1};
  types[type_byte::set] = {ValueType::set, plain, 1};
  types[type_byte::zset_text_scores] = {ValueType::zset, plain, 1};
  types[type_byte::hash] = {ValueType::hash, plain, 1};
  types[type_byte::zset] = {ValueType::zset, plain, 8};
  types[type_byte::module] = {ValueType::module, plain, 8};
  types[type_byte::hash_zipmap] = {ValueType::hash, zipmap, 2};
  types[type_byte::list_ziplist] = {ValueType::list, ziplist, 2};
  types[type_byte::set_intset] = {ValueType::set, intset, 2};
  types[type_byte::zset_ziplist] = {ValueType::zset, ziplist, 2};
  types[type_byte::hash_ziplist] = {ValueType::hash, ziplist, 4};
  types[type_byte::list_ziplist_nodes] = {ValueType::list, ziplist_nodes, 7};
  types[type_byte::hash_listpack] = {ValueType::hash, listpack, 10};
  types[type_byte::zset_listpack] = {ValueType::zset, listpack, 10};
  types[type_byte::list_listpack_nodes] = {ValueType::list, listpack_nodes, 10};
  types[type_byte::set_listpack] = {ValueType::set, listpack, 11};
  types[type_byte::prerelease_hash_deadlines] = {ValueType::hash, plain, 12, true};
  types[type_byte::prerelease_hash_listpack_deadlines] = {ValueType::hash, listpack, 12, true};
  types[type_byte::hash_deadlines] = {ValueType::hash, plain, 12, true};
  types[type_byte::hash_listpack_deadlines] = {ValueType::hash, listpack, 12, true};
  types[type_byte::stream_v1] = {ValueType::stream, plain, 9, false, 1};
  types[type_byte::stream_v2] = {ValueType::stream, plain, 10, false, 2};
  types[type_byte::stream_v3] = {ValueType::stream, plain, 11, false, 3};
  types[type_byte::stream_v4] = {ValueType::stream, plain, 13, false, 4};
  types[type_byte::stream_v5] = {ValueType::stream, plain, 14, false, 5};
  types[type_byte::array] = {ValueType::array, plain, 14};
  return types;
}();

constexpr TypeInfo valkey_hash_type{ValueType::hash, StoredEncoding::plain, 80, true};

}  // namespace

const TypeInfo* find_type(StoredForm form) {
  if (form.type_byte >= redis_types.size()) return nullptr;
  const TypeInfo& type = redis_types[form.type_byte];
  // Dragonfly once gave JSON the number that Redis later took for small sets.
  if (form.dialect == Dialect::dragonfly &&
      (type.since > last_shared_version || form.type_byte == type_byte::set_listpack)) {
    return nullptr;
  }
  if (form.dialect == Dialect::valkey && type.since > last_shared_version) {
    return form.type_byte == type_byte::valkey_hash_deadlines ? &valkey_hash_type : nullptr;
  }
  return type.since != 0 ? &type : nullptr;
}

bool format_has_type(RdbFormat format, StoredForm form) {
  const TypeInfo* type = find_type(form);
  return type != nullptr && type->since <= format.version &&
         (type->since <= last_shared_version || form.dialect == format.dialect);
}

}  // namespace rdbkit::rdb
