#include "libcore/profile/memory_comparison.hpp"

#include <vector>

#include "libcore/profile/server_memory.hpp"
#include "libcore/profile/string_kind.hpp"

namespace rdbkit {
namespace {

struct ComparedServer {
  KeyEstimator estimator;
  ServerMemory memory;
};

/// String keys of one database that cost the same as each other, on every server.
struct StringBatch {
  StringKind kind;
  std::uint32_t db = 0;
  std::uint64_t count = 0;
};

StringKind batch_kind(const KeyHeader& key, const ValueShape& value) {
  constexpr std::uint64_t longest_embedded_text = 128;
  if (value.count() <= longest_embedded_text) return {key, value};
  // One length stands for all that get a block of the same size. No header exceeds 18 bytes.
  return {key, size_class(sds_size(value.count()), 8) - 18};
}

void add_batch(const StringBatch& batch, const Profile& target, ServerMemory& memory) {
  if (batch.count == 0) return;
  const Footprint each = batch.kind.model(target).memory;
  memory.add(batch.db, each.allocated, batch.kind.has_deadline(), batch.count);
}

}  // namespace

struct MemoryComparison::State {
  static constexpr std::size_t batch_count = 8192;

  std::vector<ComparedServer> servers;
  /// A direct-mapped cache: a batch is added to the servers when another needs its place.
  std::vector<StringBatch> batches = std::vector<StringBatch>(batch_count);
};

MemoryComparison::MemoryComparison(const Config& config) : state_(std::make_unique<State>()) {
  for (const Server& server : listed_servers()) {
    const Profile profile{server, config};
    state_->servers.push_back({KeyEstimator{profile}, ServerMemory{profile}});
  }
}

MemoryComparison::MemoryComparison(MemoryComparison&&) noexcept = default;
MemoryComparison& MemoryComparison::operator=(MemoryComparison&&) noexcept = default;
MemoryComparison::~MemoryComparison() = default;

void MemoryComparison::add(const KeyHeader& key, const ValueShape& value) {
  if (key.type != ValueType::string) {
    for (ComparedServer& server : state_->servers) {
      server.memory.add(key, server.estimator.estimate(key, value));
    }
    return;
  }
  const StringKind kind = batch_kind(key, value);
  StringBatch& batch = state_->batches[kind.spread() % State::batch_count];
  if (batch.kind != kind || batch.db != key.db) {
    for (ComparedServer& server : state_->servers) {
      add_batch(batch, server.estimator.target(), server.memory);
    }
    batch = {kind, key.db};
  }
  ++batch.count;
}

std::vector<MemoryComparison::Row> MemoryComparison::rows() const {
  std::vector<Row> rows;
  for (const ComparedServer& server : state_->servers) {
    const Profile& target = server.estimator.target();
    ServerMemory memory = server.memory;
    for (const StringBatch& batch : state_->batches) add_batch(batch, target, memory);
    rows.push_back({target.server, memory.growth()});
  }
  return rows;
}

}  // namespace rdbkit
