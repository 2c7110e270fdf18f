#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <unordered_set>
#include <utility>
#include <vector>

#include "jobs/follow/mirror.hpp"

namespace rdbkit::jobs {

/// Finds keys that have gone wrong because the target expired them too early.
///
/// A replica waits for its master's DEL, but the target is a master and goes by its own clock. So a
/// command that found its key alive on the source may arrive after the key has expired here. INCR
/// would then make it anew, with a wrong value and no deadline. That shows as a key that has no
/// deadline on the target, though the source's has one or is gone.
class ExpiryAudit {
 public:
  ExpiryAudit(Mirror& mirror, std::size_t shard) : mirror_(&mirror), shard_(shard) {}

  /// For a key that a command has changed in place.
  void doubt(std::uint32_t db, std::string_view key) { keys_.emplace(db, key); }
  /// For a hash field that such a command has found missing or about to expire.
  void doubt_field(std::uint32_t db, std::string key, std::string field) {
    fields_.push_back({db, std::move(key), std::move(field)});
  }
  std::size_t size() const { return keys_.size() + fields_.size(); }

  /// Asks both sides, and marks the keys that are wrong as stale. The target must have confirmed
  /// every command so far.
  void run();
  /// Marks all the doubted keys, without asking.
  void give_up();

 private:
  struct Field {
    std::uint32_t db;
    std::string key;
    std::string name;
  };
  struct Suspect {
    const KeyId* key;
    /// The target's reply to PTTL, which is below 0.
    std::int64_t life;
  };

  std::vector<Suspect> ask_target();
  void ask_source(std::span<const Suspect> suspects);
  void ask_source(std::span<const Field> fields);
  StaleKeys& stale() const { return mirror_->state.shards[shard_].stale; }

  Mirror* mirror_;
  std::size_t shard_;
  std::unordered_set<KeyId, KeyId::Hash> keys_;
  std::vector<Field> fields_;
};

}  // namespace rdbkit::jobs
