#include "libcore/profile/key_estimate.hpp"

#include <utility>

#include "libcore/modules/registry.hpp"
#include "libcore/profile/key_model.hpp"
#include "libcore/profile/loaded_value.hpp"

namespace rdbkit {
namespace {

/// Only its module knows the free effort of a value that rdbkit cannot decode.
bool has_known_effort(const ValueShape& value) {
  return value.start().type != ValueType::module || value.module_figures() != nullptr;
}

bool is_skipped_on_load(const ValueShape& value) {
  return value.count() == 0 && vanishes_when_empty(value.start().type);
}

/// A value that rdbkit cannot decode is taken to be as large as it is in the file.
LoadedValue model_module_value(const Profile& target, const ValueShape& value) {
  const modules::Figures* figures = value.module_figures();
  if (figures == nullptr) return {Encoding::raw, Footprint{1, 1} * value.packed_bytes()};
  const std::uint64_t quantum = target.settings.allocator_quantum;
  return {.encoding = Encoding::raw,
          .memory = {figures->memory.reported(quantum), figures->memory.allocated(quantum)},
          .free_effort = modules::find_module_type(value.start().module)->free_effort,
          .freeing_ns = figures->freeing_ns};
}

LoadedValue model_collection(const Profile& target, const ValueShape& value) {
  switch (value.start().type) {
    case ValueType::list: return model_list(target, value);
    case ValueType::set: return model_set(target, value);
    case ValueType::zset: return model_zset(target, value);
    case ValueType::hash: return model_hash(target, value);
    case ValueType::stream: return model_stream(target, value);
    case ValueType::array: return model_array(target, value);
    case ValueType::module: return model_module_value(target, value);
    case ValueType::string: break;  // It is modelled together with its key.
  }
  fail_unexpected_type(value.start().type);
}

LoadedValue model_key_and_value(const Profile& target, const KeyHeader& key,
                                const ValueShape& value) {
  const KeySize size{key.name.size(), key.deadline.has_value()};
  if (key.type == ValueType::string) {
    return model_string_key(target, size, value.count(), value.integer());
  }
  if (is_skipped_on_load(value)) return {.encoding = Encoding::listpack, .free_effort = 0};
  LoadedValue loaded = model_collection(target, value);
  loaded.memory += model_key(Heap{target}, size);
  return loaded;
}

/// jemalloc keeps the pages of freed blocks for later, but returns those of a huge one at once.
double page_release_ns(const MemoryLayout& layout, const ValueShape& value,
                       std::uint64_t allocated) {
  constexpr std::uint64_t huge_block = 7 * mib;  // what is larger is rounded up to 8 MiB
  constexpr double unmapping_ns_per_byte = 0.1;
  constexpr double keeping_ns_per_byte = 0.001;
  const modules::Figures* module = value.module_figures();
  const std::uint64_t largest_block =
      module != nullptr ? module->memory.largest_block() : sds_size(value.largest_element());
  const bool unmaps = layout.unmaps_huge_blocks && largest_block > huge_block;
  return static_cast<double>(allocated) * (unmaps ? unmapping_ns_per_byte : keeping_ns_per_byte);
}

/// The encoding that a server saves item by item. Nothing if the type has only one form in a dump.
std::optional<Encoding> encoding_saved_plain(ValueType type) {
  switch (type) {
    case ValueType::list: return Encoding::linkedlist;
    case ValueType::zset: return Encoding::skiplist;
    case ValueType::set:
    case ValueType::hash: return Encoding::hashtable;
    case ValueType::string:
    case ValueType::stream:
    case ValueType::array:
    case ValueType::module: return std::nullopt;
  }
  fail_unexpected_type(type);
}

std::optional<Encoding> saved_collection_encoding(const Server& writer, const ValueStart& value) {
  switch (value.encoding) {
    case StoredEncoding::intset: return Encoding::intset;
    case StoredEncoding::ziplist: return Encoding::ziplist;
    case StoredEncoding::zipmap: return Encoding::zipmap;
    case StoredEncoding::listpack:
      return value.field_deadlines && writer.features.packed_field_deadlines ? Encoding::listpackex
                                                                             : Encoding::listpack;
    case StoredEncoding::plain: return encoding_saved_plain(value.type);
    case StoredEncoding::listpack_nodes:
    case StoredEncoding::ziplist_nodes: break;
  }
  return std::nullopt;
}

}  // namespace

KeyEstimator::KeyEstimator(Profile target) : target_(std::move(target)) {}

KeyEstimate KeyEstimator::estimate(const KeyHeader& key, const ValueShape& value) const {
  constexpr double unlinking_ns = 100;
  const LoadedValue loaded = model_key_and_value(target_, key, value);
  const double blocking_ns =
      unlinking_ns + loaded.freeing_ns +
      page_release_ns(*target_.server.memory, value, loaded.memory.allocated);
  KeyEstimate estimate{.size_in_bytes = loaded.memory.reported,
                       .allocated_bytes = loaded.memory.allocated,
                       .encoding = loaded.encoding,
                       .blocking_us = blocking_ns / 1000};
  if (has_known_effort(value)) {
    estimate.free_effort = loaded.free_effort;
    estimate.lazy_free = is_freed_lazily(loaded.free_effort, target_.settings.lazyfree_threshold);
  }
  return estimate;
}

std::uint64_t KeyEstimator::allocated_for_value(const ValueShape& value) const {
  return model_collection(target_, value).memory.allocated;
}

bool is_module_memory_measured(const Server& server, const ValueShape& value) {
  return value.module_figures() != nullptr &&
         (server.family == Family::valkey ||
          value.start().module.name() != modules::json_type_name);
}

SavedEstimate estimate_saved(const Profile& writer, const KeyHeader& key, const ValueShape& value) {
  // The form of a value in a dump shows which encoding its writer used. A value from a replayed log
  // has no stored form. It is in rdbkit's encoding, which need not be the writer's.
  const bool is_record = value.stored_bytes() != 0;
  if (const auto encoding = saved_collection_encoding(writer.server, value.start());
      encoding &&
      (is_record || *encoding == Encoding::hashtable || *encoding == Encoding::skiplist)) {
    return {*encoding, free_effort(*encoding, value.count())};
  }
  const LoadedValue loaded = model_key_and_value(writer, key, value);
  if (!has_known_effort(value)) return {loaded.encoding, std::nullopt};
  // A list that was saved as one node of several elements was a listpack, even if the node is over
  // the limit. One push of many elements can make such a listpack.
  const bool is_one_shared_node =
      key.type == ValueType::list && loaded.free_effort == 1 && value.count() > 1;
  if (is_record && is_one_shared_node && writer.server.features.listpack_sets)
    return {Encoding::listpack, 1};
  return {loaded.encoding, loaded.free_effort};
}

}  // namespace rdbkit
