#include "jobs/audit/big_key_ranking.hpp"

#include <algorithm>
#include <functional>
#include <iterator>
#include <tuple>

namespace rdbkit::jobs {

double WorstKeys::badness(const KeyFigures& key) const {
  switch (order_) {
    case BigKeyOrder::effort:
      return static_cast<double>(
          std::max(key.loaded.free_effort, key.saved.free_effort).value_or(0));
    case BigKeyOrder::size: return static_cast<double>(key.loaded.size_in_bytes);
    case BigKeyOrder::elements: return static_cast<double>(key.elements);
    case BigKeyOrder::blocking: break;
  }
  return key.loaded.blocking_us;
}

bool WorstKeys::is_worse(const Ranked& left, const Ranked& right) const {
  return std::tuple(-badness(left.figures), left.source, left.position) <
         std::tuple(-badness(right.figures), right.source, right.position);
}

void WorstKeys::offer(std::string_view name, const KeyFigures& figures, std::size_t shard) {
  const std::uint64_t position = offered_++;
  const bool is_full = kept_.size() == limit_;
  if (is_full && (limit_ == 0 || badness(figures) <= badness(kept_.front().figures))) return;
  keep({{std::string(name), figures, shard}, position});
}

void WorstKeys::keep(Ranked key) {
  const auto worse = std::bind_front(&WorstKeys::is_worse, this);
  kept_.push_back(std::move(key));
  std::push_heap(kept_.begin(), kept_.end(), worse);
  if (kept_.size() <= limit_) return;
  std::pop_heap(kept_.begin(), kept_.end(), worse);
  kept_.pop_back();
}

void WorstKeys::merge(WorstKeys other) {
  for (Ranked& key : other.kept_) keep(std::move(key));
}

std::vector<BigKey> WorstKeys::sorted() const {
  std::vector<Ranked> keys = kept_;
  std::sort_heap(keys.begin(), keys.end(), std::bind_front(&WorstKeys::is_worse, this));
  return {std::make_move_iterator(keys.begin()), std::make_move_iterator(keys.end())};
}

void BigKeyGroup::add(std::string_view name, const KeyFigures& key) {
  if (keys == 0 || key.loaded.blocking_us > worst_blocking_us) {
    worst_name = name;
    worst_blocking_us = key.loaded.blocking_us;
  }
  ++keys;
  bytes += key.loaded.size_in_bytes;
}

void BigKeyGroup::merge(const BigKeyGroup& other) {
  if (keys == 0 || other.worst_blocking_us > worst_blocking_us) {
    worst_name = other.worst_name;
    worst_blocking_us = other.worst_blocking_us;
  }
  keys += other.keys;
  bytes += other.bytes;
}

void BigKeyFindings::add(std::string_view name, const KeyFigures& key, const BigKeyRule& rule) {
  all.add(name, key);
  if (!key.loaded.lazy_free) return unknown.add(name, key);
  if (*key.loaded.lazy_free) {
    deferrable.add(name, key);
    if (key.deadline) deferrable_with_ttl.add(name, key);
  } else if (key.type == ValueType::module) {
    module_values[key.module.name()].add(name, key);
  } else if (key.loaded.size_in_bytes > rule.size_above) {
    (key.type == ValueType::string ? strings : other_inline).add(name, key);
  } else if (is_freed_lazily(key.saved.free_effort.value_or(0))) {
    compacted_by_loading.add(name, key);
  }
}

void BigKeyFindings::merge(const BigKeyFindings& other) {
  using Findings = BigKeyFindings;
  for (const auto group :
       {&Findings::all, &Findings::deferrable, &Findings::deferrable_with_ttl, &Findings::strings,
        &Findings::other_inline, &Findings::compacted_by_loading, &Findings::unknown}) {
    (this->*group).merge(other.*group);
  }
  for (const auto& [type, group] : other.module_values) module_values[type].merge(group);
}

}  // namespace rdbkit::jobs
