#include <vector>

#include "libcore/profile/key_model.hpp"
#include "libcore/profile/server_memory.hpp"

namespace rdbkit {
namespace {

struct ComparedServer {
  KeyEstimator estimator;
  ServerMemory memory;
};

/// String keys of one database that cost the same as each other, on every server.
struct StringBatch {
  enum class Content : std::uint8_t { text, shared_integer, other_integer };
  struct Kind {
    std::uint64_t length = 0;
    std::uint64_t name_length = 0;
    std::uint32_t db = 0;
    bool has_deadline = false;
    Content content = Content::text;

    friend bool operator==(const Kind&, const Kind&) = default;
  };

  Kind kind;
  std::uint64_t count = 0;
};

StringBatch::Kind string_kind(const KeyHeader& key, const ValueShape& value) {
  constexpr std::uint64_t longest_embedded_text = 128;
  StringBatch::Kind kind{value.count(), key.name.size(), key.db, key.deadline.has_value()};
  if (const auto integer = value.integer()) {
    const bool can_be_shared = *integer >= 0 && *integer < shared_integers;
    kind.length = 0;
    kind.content =
        can_be_shared ? StringBatch::Content::shared_integer : StringBatch::Content::other_integer;
  } else if (kind.length > longest_embedded_text) {
    // One length stands for all that get a block of the same size. No header exceeds 18 bytes.
    kind.length = size_class(sds_size(kind.length), 8) - 18;
  }
  return kind;
}

void add_batch(const StringBatch& batch, const Profile& target, ServerMemory& memory) {
  if (batch.count == 0) return;
  const StringBatch::Kind& kind = batch.kind;
  std::optional<std::int64_t> integer;
  if (kind.content != StringBatch::Content::text) {
    integer = kind.content == StringBatch::Content::shared_integer ? 0 : shared_integers;
  }
  const LoadedValue each =
      model_string_key(target, {kind.name_length, kind.has_deadline}, kind.length, integer);
  memory.add(kind.db, each.memory.allocated, kind.has_deadline, batch.count);
}

}  // namespace

struct MemoryComparison::State {
  static constexpr unsigned batch_bits = 13;

  StringBatch& batch_for(const StringBatch::Kind& kind) {
    const std::uint64_t mixed = kind.length << 20 ^ kind.name_length << 3 ^
                                static_cast<std::uint64_t>(kind.content) << 1 ^
                                static_cast<std::uint64_t>(kind.has_deadline);
    return batches[(mixed * 0x9E3779B97F4A7C15) >> (64 - batch_bits)];
  }

  std::vector<ComparedServer> servers;
  /// A direct-mapped cache: a batch is added to the servers when another needs its place.
  std::vector<StringBatch> batches = std::vector<StringBatch>(std::size_t{1} << batch_bits);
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
  const StringBatch::Kind kind = string_kind(key, value);
  StringBatch& batch = state_->batch_for(kind);
  if (batch.kind != kind) {
    for (ComparedServer& server : state_->servers) {
      add_batch(batch, server.estimator.target(), server.memory);
    }
    batch = {kind};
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
