#include "libcore/keyspace/eviction.hpp"

#include <algorithm>
#include <cmath>

#include "libcore/base/prefetch.hpp"
#include "libcore/keyspace/keyspace.hpp"

namespace rdbkit {
namespace {

constexpr std::uint64_t evictions_per_check = 16;

}  // namespace

void EvictionPool::offer(std::uint64_t score, Database& database, std::string_view key) {
  if (size_ == capacity && score <= slots_.front().score) return;
  const auto first = slots_.begin();
  auto end = first + static_cast<std::ptrdiff_t>(size_);
  const auto is_same = [&](const Candidate& held) {
    return held.score == score && held.database == &database && held.key == key;
  };
  if (std::any_of(first, end, is_same)) return;

  const auto is_worse = [&](const Candidate& held) { return held.score < score; };
  auto place = std::partition_point(first, end, is_worse);
  if (size_ == capacity) {
    place = std::rotate(first, first + 1, place);
  } else {
    std::rotate(place, end, end + 1);
    ++size_;
  }
  place->score = score;
  place->database = &database;
  place->key = key;
}

const EvictionPool::Candidate* EvictionPool::take_best() {
  return size_ == 0 ? nullptr : &slots_[--size_];
}

Evictor::Outcome Evictor::make_room() {
  const Settings& settings = keyspace_.settings();
  unfinished_ = false;
  if (settings.maxmemory == 0) return Outcome::fits;
  if (keyspace_.role() == Role::replica && settings.replica_ignore_maxmemory) return Outcome::fits;
  const std::uint64_t used = keyspace_.used_memory();
  if (used <= settings.maxmemory) return Outcome::fits;

  const Outcome outcome = evict(used - settings.maxmemory);
  unfinished_ = outcome == Outcome::unfinished;
  return outcome;
}

void Evictor::resume() {
  if (unfinished_) make_room();
}

Evictor::Outcome Evictor::evict(std::uint64_t excess) {
  const Clock& clock = keyspace_.clock();
  const auto start = clock.elapsed();
  std::uint64_t credit = 0;
  for (std::uint64_t evicted = 1; credit < excess; ++evicted) {
    const std::optional<Victim> victim = next_victim();
    if (!victim) {
      keyspace_.workers().free.wait_until_idle(time_slice());
      return fits() ? Outcome::fits : Outcome::out_of_memory;
    }
    const std::uint64_t before = keyspace_.used_memory();
    keyspace_.remove(*victim->database, *victim->entry, victim->hash, Removal::evicted);
    credit += before - std::min(before, keyspace_.used_memory());

    if (evicted % evictions_per_check != 0) continue;
    // A value that went to the background earned almost no credit, but may be gone by now.
    if (keyspace_.settings().lazy.eviction && fits()) break;
    if (clock.elapsed() - start > time_slice()) return Outcome::unfinished;
  }
  return Outcome::fits;
}

bool Evictor::fits() const { return keyspace_.used_memory() <= keyspace_.settings().maxmemory; }

std::chrono::microseconds Evictor::time_slice() const {
  constexpr std::chrono::hours no_limit{24 * 365};
  const std::uint32_t tenacity = keyspace_.settings().maxmemory_eviction_tenacity;
  if (tenacity <= 10) return std::chrono::microseconds{50 * tenacity};
  if (tenacity >= 100) return no_limit;
  return std::chrono::microseconds{std::llround(500 * std::pow(1.15, tenacity - 10))};
}

std::optional<Evictor::Victim> Evictor::next_victim() {
  switch (keyspace_.settings().maxmemory_policy) {
    case EvictionPolicy::noeviction: return std::nullopt;
    case EvictionPolicy::allkeys_random:
    case EvictionPolicy::volatile_random: return random_victim();
    default: return sampled_victim();
  }
}

std::optional<Evictor::Victim> Evictor::random_victim() {
  Dataset& dataset = keyspace_.dataset();
  Random& random = keyspace_.environment().random;
  for (std::size_t tried = 0; tried < dataset.databases.size(); ++tried) {
    Database& database = dataset.database_from(next_database_);
    next_database_ = database.id() + 1;
    Entry* entry = is_volatile(keyspace_.settings().maxmemory_policy)
                       ? database.keys_with_deadline().random_item(random)
                       : database.keys().random_item(random);
    if (entry != nullptr) return Victim{&database, entry, database.hashed(entry->key()).hash};
  }
  return std::nullopt;
}

std::optional<Evictor::Victim> Evictor::sampled_victim() {
  const bool needs_deadline = is_volatile(keyspace_.settings().maxmemory_policy);
  while (true) {
    for (auto& [id, database] : keyspace_.dataset().databases) {
      if (needs_deadline) {
        sample(database, database.keys_with_deadline());
      } else {
        sample(database, database.keys());
      }
    }
    if (pool_.size() == 0) return std::nullopt;
    while (const EvictionPool::Candidate* best = pool_.take_best()) {
      const HashedKey key = best->database->hashed(best->key);
      Entry* entry = best->database->find(key);
      if (entry != nullptr && (!needs_deadline || entry->has_deadline())) {
        return Victim{best->database, entry, key.hash};
      }
    }
  }
}

// Neighbours in a table are unrelated keys, so one random place gives all the samples.
template <class Table>
void Evictor::sample(Database& database, const Table& table) {
  const std::size_t wanted =
      std::min<std::size_t>(keyspace_.settings().maxmemory_samples, table.size());
  if (wanted == 0) return;
  Random& random = keyspace_.environment().random;
  samples_.clear();
  for (std::uint64_t cursor = random.next(); samples_.size() < wanted;) {
    cursor = table.scan(cursor, [&](const Entry& entry) {
      prefetch_line(&entry);
      samples_.push_back(&entry);
    });
  }
  // Within a bucket the order is that of insertion, which must not decide who is looked at.
  const std::size_t first = random.below(samples_.size());
  for (std::size_t i = 0; i < wanted; ++i) {
    const Entry& entry = *samples_[(first + i) % samples_.size()];
    pool_.offer(score(entry), database, entry.key());
  }
}

std::uint64_t Evictor::score(const Entry& entry) const {
  if (keyspace_.settings().maxmemory_policy == EvictionPolicy::volatile_ttl) {
    return std::uint64_t{INT64_MAX} - static_cast<std::uint64_t>(entry.deadline().value_or(0));
  }
  const AccessClock access = keyspace_.access_clock();
  return access.counts_frequency() ? 255U - access.frequency(entry.access())
                                   : access.idle_seconds(entry.access());
}

}  // namespace rdbkit
