#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/keyspace/database.hpp"

namespace rdbkit {

class Keyspace;

/// The best candidates that sampling has met so far. It outlives each round, which is what brings
/// a handful of samples close to exact LRU.
class EvictionPool {
 public:
  static constexpr std::size_t capacity = 16;

  /// It holds the name, since the key may be gone by the time its turn comes.
  struct Candidate {
    /// The higher, the sooner it goes. It is not refreshed.
    std::uint64_t score = 0;
    Database* database = nullptr;
    std::string key;
  };

  void offer(std::uint64_t score, Database& database, std::string_view key);
  /// Null if the pool is empty. Valid until the next offer().
  const Candidate* take_best();

  std::size_t size() const { return size_; }
  void clear() { size_ = 0; }

 private:
  /// The first `size_`, by rising score. The others keep their strings for reuse.
  std::array<Candidate, capacity> slots_;
  std::size_t size_ = 0;
};

/// Keeps a keyspace within `maxmemory`, by its `maxmemory-policy`.
class Evictor {
 public:
  enum class Outcome : std::uint8_t {
    fits,
    /// Its time slice ended first. Commands are served, and eviction goes on with the next.
    unfinished,
    out_of_memory,
  };

  struct Victim {
    Database* database = nullptr;
    Entry* entry = nullptr;
    std::uint64_t hash = 0;
  };

  explicit Evictor(Keyspace& keyspace) : keyspace_(keyspace) {}

  /// Runs before every command of a client.
  Outcome make_room();
  /// Goes on if the last outcome was `unfinished`.
  void resume();

  /// The key that the policy would evict next, for a caller that measures memory in its own way and
  /// passes the victim to Keyspace::remove(). Empty if the policy has no key left to take.
  std::optional<Victim> next_victim();
  void forget_candidates() { pool_.clear(); }

 private:
  Outcome evict(std::uint64_t excess);
  bool fits() const;
  std::chrono::microseconds time_slice() const;

  std::optional<Victim> random_victim();
  std::optional<Victim> sampled_victim();
  template <class Table>
  void sample(Database& database, const Table& table);
  std::uint64_t score(const Entry& entry) const;

  Keyspace& keyspace_;
  EvictionPool pool_;
  std::vector<const Entry*> samples_;
  std::uint32_t next_database_ = 0;
  bool unfinished_ = false;
};

}  // namespace rdbkit
