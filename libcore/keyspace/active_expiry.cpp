#include "libcore/keyspace/active_expiry.hpp"

#include <algorithm>

#include "libcore/keyspace/keyspace.hpp"

namespace rdbkit {
namespace {

constexpr std::size_t databases_per_cycle = 16;
constexpr std::size_t expiry_buckets_per_key = 20;
constexpr std::size_t batches_per_clock_reading = 16;
/// The weight of the latest cycle in the estimate of the stale share.
constexpr double stale_estimate_weight = 0.05;

}  // namespace

void ActiveExpiry::run_slow_cycle() {
  const Tuning chosen = tuning();
  run(chosen, chosen.slow_budget);
}

void ActiveExpiry::run_fast_cycle() {
  const Tuning chosen = tuning();
  const double stale_percent = keyspace_.counters().expired_stale_percent;
  if (!timed_out_ && stale_percent < static_cast<double>(chosen.stale_percent)) return;
  const Duration start = keyspace_.clock().elapsed();
  if (last_fast_cycle_ && start < *last_fast_cycle_ + 2 * chosen.fast_budget) return;
  last_fast_cycle_ = start;
  run(chosen, chosen.fast_budget);
}

ActiveExpiry::Tuning ActiveExpiry::tuning() const {
  const Settings& settings = keyspace_.settings();
  const std::uint32_t extra = settings.active_expire_effort - 1;
  const Duration tick = Duration{std::chrono::seconds{1}} / std::max(settings.hz, 1U);
  const std::uint32_t stale_percent = settings.active_expire_stale_percent;
  return {.batch_keys = 20 + 5 * std::size_t{extra},
          .stale_percent = stale_percent - std::min(stale_percent, extra),
          .slow_budget = tick * (25 + 2 * extra) / 100,
          .fast_budget = Duration{1000 + 250 * extra}};
}

void ActiveExpiry::run(const Tuning& chosen, Duration budget) {
  Dataset& dataset = keyspace_.dataset();
  Cycle cycle{.tuning = chosen, .end = keyspace_.clock().elapsed() + budget};
  std::size_t databases_left = dataset.databases.size();
  if (!timed_out_) databases_left = std::min(databases_left, databases_per_cycle);

  timed_out_ = false;
  for (; databases_left > 0 && !timed_out_; --databases_left) {
    // Moving on first keeps one stale database from starving the others.
    Database& database = dataset.database_from(next_database_);
    next_database_ = database.id() + 1;
    const bool keys_done = expire_keys(database, cycle);
    const bool fields_done = expire_fields(database, cycle);
    timed_out_ = !keys_done || !fields_done;
  }

  Statistics& counters = keyspace_.counters();
  if (timed_out_) ++counters.expired_time_cap_reached_count;
  counters.expiry_examined_keys += cycle.keys.examined;
  const double stale_percent = 100 * static_cast<double>(cycle.keys.expired) /
                               static_cast<double>(std::max<std::size_t>(cycle.keys.examined, 1));
  counters.expired_stale_percent +=
      stale_estimate_weight * (stale_percent - counters.expired_stale_percent);
}

template <class Index, class IsDue, class Expire>
ActiveExpiry::Tally ActiveExpiry::run_batch(const Index& index, std::uint64_t& cursor,
                                            std::size_t keys, IsDue is_due, Expire expire) {
  Tally batch;
  const std::size_t wanted = std::min(keys, index.size());
  for (std::size_t buckets = 0; buckets < keys * expiry_buckets_per_key; ++buckets) {
    if (batch.examined >= wanted) break;
    due_.clear();
    cursor = index.scan(cursor, [&](Entry& entry) {
      ++batch.examined;
      if (is_due(entry)) due_.push_back(&entry);
    });
    for (Entry* entry : due_) expire(*entry, index.hash(entry->key()));
    batch.expired += due_.size();
  }
  return batch;
}

bool ActiveExpiry::expire_keys(Database& database, Cycle& cycle) {
  const auto is_due = [&](const Entry& entry) { return keyspace_.is_hidden(entry); };
  const auto expire = [&](Entry& entry, std::uint64_t hash) {
    keyspace_.remove(database, entry, hash, Removal::expired);
  };
  while (!database.keys_with_deadline().empty()) {
    const Tally batch = run_batch(database.keys_with_deadline(), database.expiry_cursors().keys,
                                  cycle.tuning.batch_keys, is_due, expire);
    cycle.keys.examined += batch.examined;
    cycle.keys.expired += batch.expired;
    const bool reads_clock = ++cycle.batches % batches_per_clock_reading == 0;
    if (reads_clock && keyspace_.clock().elapsed() > cycle.end) return false;
    if (batch.expired * 100 <= batch.examined * cycle.tuning.stale_percent) break;
  }
  return true;
}

bool ActiveExpiry::expire_fields(Database& database, const Cycle& cycle) {
  const auto is_due = [&](const Entry& entry) {
    return has_expired(entry.value()->earliest_field_deadline(), keyspace_.now());
  };
  const auto has_time = [&] { return keyspace_.clock().elapsed() <= cycle.end; };
  bool left_fields_due = false;
  const auto expire = [&](Entry& entry, std::uint64_t hash) {
    while (keyspace_.expire_fields(database, entry, hash, FieldExpiry::some) && is_due(entry)) {
      if (has_time()) continue;
      left_fields_due = true;
      return;
    }
  };
  std::uint64_t& cursor = database.expiry_cursors().fields;
  while (!database.keys_with_field_deadlines().empty()) {
    const std::uint64_t batch_start = cursor;
    const Tally batch = run_batch(database.keys_with_field_deadlines(), cursor,
                                  cycle.tuning.batch_keys, is_due, expire);
    if (left_fields_due) {
      cursor = batch_start;  // a whole lap could take minutes
      return false;
    }
    if (batch.expired * 100 <= batch.examined * cycle.tuning.stale_percent) break;
    if (!has_time()) return false;
  }
  return true;
}

}  // namespace rdbkit
