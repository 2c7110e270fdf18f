#include "jobs/convert/eviction_trial.hpp"

#include <algorithm>
#include <vector>

#include "libcore/keyspace/keyspace.hpp"
#include "libcore/profile/server_memory.hpp"

namespace rdbkit::jobs {
namespace {

/// What stays free for clients' buffers, latency statistics and the error of the memory model.
std::uint64_t headroom_below(std::uint64_t maxmemory) {
  return std::min(maxmemory / 40, 128 * kib + maxmemory / 100);
}

Profile with_policy(Profile profile, EvictionPolicy policy) {
  profile.settings.maxmemory_policy = policy;
  return profile;
}

}  // namespace

/// One policy's run. The engine holds a stand-in for each key: its name, deadline and history, and
/// its index in place of its value.
class EvictionTrial::Run {
 public:
  Run(const EvictionTrial& trial, EvictionPolicy policy, UnixMs now, std::uint64_t seed)
      : trial_(trial),
        clock_(now),
        keyspace_(with_policy(trial.estimator_.target(), policy),
                  {.clock = &clock_, .seed = seed, .any_database = true}),
        memory_(trial.estimator_.target(), trial.slot_sizes_),
        budget_(keyspace_.settings().maxmemory) {
    if (trial.headroom_ == Headroom::for_loading) budget_ -= headroom_below(budget_);
    for (const Candidate& key : trial.candidates_) count(key);
    // A node that loads the survivors still owns the slots that eviction emptied.
    if (trial.headroom_ == Headroom::for_loading) owned_slots_ = memory_.likely_owned_slots();
    recount_spare_tables();
  }

  std::uint64_t used_memory() const { return memory_.used_memory() + spare_table_bytes_; }

  std::vector<std::uint64_t> choose_victims() {
    std::vector<std::uint64_t> victims;
    if (used_memory() <= budget_) return victims;
    add_stand_ins();
    evict_until_it_fits(victims);
    readmit_latest(victims);
    // Taking keys back can make the tables of a cluster node grow again, so count those anew and
    // evict once more if need be.
    recount_spare_tables();
    evict_until_it_fits(victims);
    return victims;
  }

 private:
  void evict_until_it_fits(std::vector<std::uint64_t>& victims) {
    for (bool has_victims = true; has_victims && used_memory() > budget_; recount_spare_tables()) {
      while (has_victims && used_memory() > budget_) has_victims = evict_one(victims);
    }
  }

  bool evict_one(std::vector<std::uint64_t>& victims) {
    const auto victim = keyspace_.evictor().next_victim();
    if (!victim) return false;
    victims.push_back(load_le<std::uint64_t>(victim->entry->text().data()));
    keyspace_.remove(*victim->database, *victim->entry, victim->hash, Removal::evicted);
    discount(trial_.candidates_[victims.back()]);
    return true;
  }

  /// Too slow to do for every victim.
  void recount_spare_tables() { spare_table_bytes_ = memory_.spare_table_bytes(owned_slots_); }

  ServerMemory::Key counted_as(const Candidate& key) const {
    return {key.db, trial_.name_of(key), key.allocated_bytes, key.deadline.has_value()};
  }
  void count(const Candidate& key) { memory_.add(counted_as(key)); }
  void discount(const Candidate& key) { memory_.remove(counted_as(key)); }

  void add_stand_ins() {
    std::uint64_t index = 0;
    for (const Candidate& key : trial_.candidates_) {
      std::string value;
      append_le(value, index++);
      Database& database = keyspace_.database(key.db);
      const HashedKey name = database.hashed(trial_.name_of(key));
      // Shards may repeat a key. The later copy takes memory, but is never chosen.
      if (database.find(name) != nullptr) continue;
      database.add(Entry::of_text(name.name, value, key.deadline), name.hash)
          .set_access(keyspace_.access_clock().of_loaded_key(
              {.idle_seconds = key.idle_seconds, .lfu_counter = key.lfu_counter}));
    }
  }

  /// A large last victim, or a table that halves, can free far more than was needed. The keys that
  /// the policy gave up last then come back, as far as they fit.
  void readmit_latest(std::vector<std::uint64_t>& victims) {
    constexpr std::uint64_t readmitted = UINT64_MAX;
    const std::uint64_t full_enough = budget_ - budget_ / 400;
    for (auto index = victims.rbegin(); index != victims.rend() && used_memory() < full_enough;
         ++index) {
      const Candidate& key = trial_.candidates_[*index];
      count(key);
      if (used_memory() <= budget_) {
        *index = readmitted;
      } else {
        discount(key);
      }
    }
    std::erase(victims, readmitted);
  }

  const EvictionTrial& trial_;
  ManualClock clock_;
  Keyspace keyspace_;
  ServerMemory memory_;
  std::uint64_t budget_;
  std::uint64_t owned_slots_ = 0;
  std::uint64_t spare_table_bytes_ = 0;
};

void EvictionTrial::key(const KeyHeader& header, ValueReader& value) {
  value.measure(shape_);
  add(header, estimator_.estimate(header, shape_));
}

void EvictionTrial::add(const KeyHeader& header, const KeyEstimate& estimate) {
  Candidate& key = candidates_.emplace_back();
  key.name_offset = names_.size();
  key.name_size = static_cast<std::uint32_t>(header.name.size());
  names_ += header.name;
  key.db = header.db;
  key.type = header.type;
  key.allocated_bytes = estimate.allocated_bytes;
  key.deadline = header.deadline;
  key.lfu_counter = header.lfu_counter;
  if (header.idle_seconds) {
    key.idle_seconds =
        static_cast<std::uint32_t>(std::min<std::uint64_t>(*header.idle_seconds, UINT32_MAX));
  }
}

EvictionOutcome EvictionTrial::run(
    EvictionPolicy policy, UnixMs now, std::uint64_t seed,
    const std::function<void(const EvictionVictim&)>& on_victim) const {
  Run run{*this, policy, now, seed};
  EvictionOutcome outcome{.policy = policy,
                          .maxmemory = estimator_.target().settings.maxmemory,
                          .memory_before = run.used_memory()};
  for (const std::uint64_t index : run.choose_victims()) {
    const Candidate& key = candidates_[index];
    on_victim(
        {index, key.db, name_of(key), key.type, key.deadline.has_value(), key.allocated_bytes});
    ++outcome.evicted_keys;
  }
  outcome.memory_after = run.used_memory();
  const auto has_history = [policy](const Candidate& key) {
    return is_lfu(policy) ? key.lfu_counter.has_value() : key.idle_seconds.has_value();
  };
  outcome.lacks_history = (is_lru(policy) || is_lfu(policy)) &&
                          std::none_of(candidates_.begin(), candidates_.end(), has_history);
  return outcome;
}

}  // namespace rdbkit::jobs
