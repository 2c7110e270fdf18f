#include "jobs/audit/expiry_storms.hpp"

#include <cmath>
#include <span>

namespace rdbkit::jobs {
namespace {

/// A prime, so that storms an hour or a day apart fall into different sets.
constexpr std::size_t tick_set_count = 2039;
/// The time that a server needs to find an expired key, unlink it and propagate its deletion.
/// Freeing the value comes on top.
constexpr double expiry_us_per_key = 0.6;

std::int64_t round_up_jitter(double milliseconds) {
  for (const std::int64_t seconds : {5, 10, 30, 60, 120, 300, 600, 1800}) {
    if (static_cast<double>(seconds) * 1000 >= milliseconds) return seconds * 1000;
  }
  constexpr double hour_ms = 3'600'000;
  return static_cast<std::int64_t>(std::ceil(milliseconds / hour_ms) * hour_ms);
}

void keep_longest_storms(std::vector<ExpiryStorm>& storms) {
  std::ranges::stable_sort(storms, std::greater{}, &ExpiryStorm::duration_ms);
  storms.resize(std::min(storms.size(), ExpiryHazards::listed));
}

}  // namespace

ExpiryCycle::ExpiryCycle(const Settings& settings)
    : tick_ms(1000 / std::clamp(settings.hz, 1U, 500U)),
      budget_us(static_cast<double>(tick_ms) * 10 * (23 + 2 * settings.active_expire_effort)) {}

void ExpiryHazards::merge(ExpiryHazards other) {
  storms.insert(storms.end(), other.storms.begin(), other.storms.end());
  keep_longest_storms(storms);
  storm_count += other.storm_count;
  stalls.merge(std::move(other.stalls));
  stall_count += other.stall_count;
}

StormFinder::StormFinder(const Settings& settings, std::optional<std::int64_t> stall_above_us,
                         std::size_t shard)
    : cycle_(settings),
      lazy_expire_(settings.lazy.expire),
      stall_above_us_(stall_above_us ? static_cast<double>(*stall_above_us) : cycle_.budget_us),
      shard_(shard),
      sets_(tick_set_count),
      ticks_(tick_set_count * TickSet::ways) {}

void StormFinder::add(const AuditedKey& key, const KeyAuditor& auditor) {
  if (!key.header.deadline || key.expired) return;
  const bool is_deferred = lazy_expire_ && key.loaded.lazy_free.value_or(false);
  const double free_us = is_deferred ? 0 : key.loaded.blocking_us;
  if (free_us > stall_above_us_) {
    ++hazards_.stall_count;
    hazards_.stalls.offer(key.header.name, auditor.figures(key), shard_);
  }
  // The cycle cannot interrupt a free, so one slow key makes one run longer and delays no later
  // run. That is a stall and not a storm, so no key counts for a whole budget.
  const double work_us = std::min(expiry_us_per_key + free_us, cycle_.budget_us * 0.9);
  const UnixMs deadline = *key.header.deadline;
  const std::int64_t tick = deadline / cycle_.tick_ms;
  const std::size_t set = static_cast<std::uint64_t>(tick) % tick_set_count;
  __builtin_prefetch(&sets_[set]);
  queue_[queued_++] = {deadline, tick, set, key.loaded.size_in_bytes, work_us};
  if (queued_ == queue_.size()) track_queued();
}

void StormFinder::track_queued() {
  for (const DueKey& key : std::span(queue_).first(std::exchange(queued_, 0))) track(key);
}

void StormFinder::track(const DueKey& key) {
  TickSet& set = sets_[key.set];
  // A set has four places, or ways, for ticks. Take the one that already tracks this tick, or else
  // the one with the least work. The processor could not predict the choice, so it is made with
  // arithmetic instead of branches.
  std::size_t way = 0;
  std::int64_t least = INT64_MAX;
  for (std::size_t i = 0; i < TickSet::ways; ++i) {
    const std::int64_t rank = set.weights_ns[i] | -std::int64_t{set.numbers[i] == key.tick};
    way ^= (way ^ i) & -std::size_t{rank < least};
    least = std::min(least, rank);
  }
  set.weights_ns[way] += static_cast<std::int64_t>(key.work_us * 1000);
  Tick& tick = ticks_[key.set * TickSet::ways + way];
  if (std::exchange(set.numbers[way], key.tick) != key.tick) {
    tick = {key.deadline, 1, key.bytes, key.work_us};
  } else {
    tick = {std::min(tick.earliest, key.deadline), tick.keys + 1, tick.bytes + key.bytes,
            tick.work_us + key.work_us};
  }
}

std::vector<StormFinder::Tick> StormFinder::ticks_in_order() const {
  std::vector<Tick> used = ticks_;
  std::erase_if(used, [](const Tick& tick) { return tick.keys == 0; });
  std::ranges::sort(used, {}, &Tick::earliest);
  return used;
}

ExpiryHazards StormFinder::finish() && {
  track_queued();
  const std::vector<Tick> ticks = ticks_in_order();
  const auto runs_for = [this](const Tick& sum) {
    return static_cast<std::int64_t>(std::ceil(sum.work_us / cycle_.budget_us));
  };
  const auto ticks_between = [this](const Tick& first, const Tick& later) {
    return later.earliest / cycle_.tick_ms - first.earliest / cycle_.tick_ms;
  };
  for (auto next = ticks.begin(); next != ticks.end();) {
    Tick sum = *next++;
    // Whatever falls due before the backlog is gone adds to it.
    for (; next != ticks.end() && ticks_between(sum, *next) < runs_for(sum); ++next) {
      sum.keys += next->keys;
      sum.bytes += next->bytes;
      sum.work_us += next->work_us;
    }
    if (sum.work_us > cycle_.budget_us) record_storm(sum, runs_for(sum));
  }
  keep_longest_storms(hazards_.storms);
  return std::move(hazards_);
}

void StormFinder::record_storm(const Tick& sum, std::int64_t ticks) {
  const std::int64_t duration_ms = ticks * cycle_.tick_ms;
  ++hazards_.storm_count;
  hazards_.storms.push_back({.start = sum.earliest,
                             .keys = sum.keys,
                             .bytes = sum.bytes,
                             .duration_ms = duration_ms,
                             .wait_us = cycle_.budget_us,
                             .jitter_ms = round_up_jitter(10 * static_cast<double>(duration_ms)),
                             .source = shard_});
}

}  // namespace rdbkit::jobs
