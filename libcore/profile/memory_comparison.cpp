#include "libcore/profile/memory_comparison.hpp"

#include <array>
#include <vector>

#include "libcore/base/cluster_slot.hpp"
#include "libcore/profile/key_model.hpp"
#include "libcore/profile/keyspace_model.hpp"
#include "libcore/profile/slot_tree_sample.hpp"
#include "libcore/profile/string_kind.hpp"

namespace rdbkit {
namespace {

struct ComparedServer {
  KeyEstimator estimator;
  std::uint64_t key_bytes = 0;
};

/// String keys that cost the same as each other, on every server.
struct StringBatch {
  StringKind kind;
  std::uint64_t count = 0;
};

StringKind batch_kind(const KeyHeader& key, const ValueShape& value) {
  constexpr std::uint64_t longest_embedded_text = 128;
  if (value.count() <= longest_embedded_text) return {key, value};
  // One length stands for all that get a block of the same size. No header exceeds 18 bytes.
  return {key, size_class(sds_size(value.count()), 8) - 18};
}

/// Keys of other types whose names cost the same as each other, apart from their values.
struct NameBatch {
  KeySize size;
  std::uint64_t count = 0;
};

std::uint64_t batch_bytes(const NameBatch& batch, const Profile& target) {
  return batch.count == 0 ? 0 : model_key(Heap{target}, batch.size).allocated * batch.count;
}

std::uint64_t batch_bytes(const StringBatch& batch, const Profile& target) {
  return batch.count == 0 ? 0 : batch.kind.model(target).memory.allocated * batch.count;
}

}  // namespace

struct MemoryComparison::State {
  static constexpr std::size_t batch_count = 8192;

  void count(const KeyHeader& key) {
    const std::uint16_t slot = is_cluster_node ? cluster_slot(key.name) : 0;
    KeyCounts& counts = census.at(key.db, slot);
    ++counts.keys;
    if (key.deadline) ++counts.with_deadline;
    ++keys;
    if (is_cluster_node) slot_tree.add(slot, key.name);
  }

  void count_name(KeySize size) {
    NameBatch& batch = names[(2 * size.name_length + (size.has_deadline ? 1 : 0)) % names.size()];
    if (batch.size.name_length != size.name_length) {
      for (ComparedServer& server : servers)
        server.key_bytes += batch_bytes(batch, server.estimator.target());
      batch.count = 0;
    }
    batch = {size, batch.count + 1};
  }

  std::vector<ComparedServer> servers;
  /// Direct-mapped caches: a batch is added to the servers when another needs its place.
  std::vector<StringBatch> batches = std::vector<StringBatch>(batch_count);
  /// Its size is even, so keys with and without a deadline never share a place.
  std::array<NameBatch, 512> names{};

  /// Where the keys are is the same on every server.
  bool is_cluster_node = false;
  SlotSizes announced = SlotSizes::none;
  std::uint64_t keys = 0;
  KeyCensus census;
  SlotTreeSample slot_tree;
};

MemoryComparison::MemoryComparison(const Config& config, SlotSizes announced)
    : state_(std::make_unique<State>()) {
  for (const Server& server : listed_servers()) {
    state_->servers.push_back({KeyEstimator{Profile{server, config}}});
  }
  state_->is_cluster_node = state_->servers.front().estimator.target().settings.cluster_enabled;
  state_->announced = announced;
}

MemoryComparison::MemoryComparison(MemoryComparison&&) noexcept = default;
MemoryComparison& MemoryComparison::operator=(MemoryComparison&&) noexcept = default;
MemoryComparison::~MemoryComparison() = default;

void MemoryComparison::add(const KeyHeader& key, const ValueShape& value) {
  if (value.count() == 0 && vanishes_when_empty(key.type)) return;
  state_->count(key);
  if (key.type != ValueType::string) {
    for (ComparedServer& server : state_->servers) {
      server.key_bytes += server.estimator.allocated_for_value(value);
    }
    state_->count_name({.name_length = key.name.size(), .has_deadline = key.deadline.has_value()});
    return;
  }
  const StringKind kind = batch_kind(key, value);
  StringBatch& batch = state_->batches[kind.spread() % State::batch_count];
  if (batch.kind != kind) {
    for (ComparedServer& server : state_->servers) {
      server.key_bytes += batch_bytes(batch, server.estimator.target());
    }
    batch = {kind};
  }
  ++batch.count;
}

std::vector<MemoryComparison::Row> MemoryComparison::rows() const {
  std::vector<Row> rows;
  for (const ComparedServer& server : state_->servers) {
    const Profile& target = server.estimator.target();
    const Heap heap{target};
    std::uint64_t growth = server.key_bytes + state_->census.table_bytes(heap, state_->announced);
    for (const StringBatch& batch : state_->batches) growth += batch_bytes(batch, target);
    for (const NameBatch& batch : state_->names) growth += batch_bytes(batch, target);
    if (heap.indexes_slots_by(SlotIndex::radix_tree)) {
      growth += static_cast<std::uint64_t>(state_->slot_tree.bytes_per_key(heap) *
                                           static_cast<double>(state_->keys));
    }
    rows.push_back({target.server, growth});
  }
  return rows;
}

}  // namespace rdbkit
