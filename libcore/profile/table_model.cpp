#include "libcore/profile/table_model.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace rdbkit {
namespace {

constexpr std::uint64_t line_bytes = 64;
constexpr std::uint64_t line_slots = 7;
constexpr std::uint64_t entry_bytes = 24;
constexpr std::uint64_t bare_entry_bytes = 16;

std::uint64_t nearest_count(double expected) {
  return static_cast<std::uint64_t>(std::llround(expected));
}

/// Servers seed their hash function at random, so these two are expectations.
double occupied_buckets(std::uint64_t items, std::uint64_t buckets) {
  if (buckets <= 1) return static_cast<double>(std::min(items, buckets));
  const auto count = static_cast<double>(buckets);
  return -count * std::expm1(static_cast<double>(items) * std::log1p(-1 / count));
}

/// A full line gives up one slot to point to the next.
double overflow_lines(std::uint64_t items, std::uint64_t buckets) {
  if (items <= line_slots) return 0;
  if (buckets == 1) {
    const std::uint64_t lines = (items - 2) / (line_slots - 1);
    return static_cast<double>(lines);
  }
  const double share = 1 / static_cast<double>(buckets);
  double chance = std::exp(static_cast<double>(items) * std::log1p(-share));
  double lines = 0;
  for (std::uint64_t held = 1; held <= std::min<std::uint64_t>(items, 32); ++held) {
    chance *=
        static_cast<double>(items - held + 1) / static_cast<double>(held) * share / (1 - share);
    const std::uint64_t extra = held > line_slots ? (held - 2) / (line_slots - 1) : 0;
    lines += chance * static_cast<double>(extra);
  }
  return lines * static_cast<double>(buckets);
}

}  // namespace

std::uint64_t TableModel::buckets_for(std::uint64_t items) const {
  if (layout_ == TableLayout::cache_line) return std::bit_ceil((items * 5 + 31) / 32);
  return std::bit_ceil(std::max<std::uint64_t>(items, 4));
}

std::uint64_t TableModel::capacity() const {
  return layout_ == TableLayout::cache_line ? buckets_ * line_slots : buckets_;
}

void TableModel::resize(std::uint64_t buckets) {
  steps_left_ = layout_ == TableLayout::cache_line
                    ? (items_ > 0 ? buckets_ : 0)
                    : nearest_count(occupied_buckets(items_, buckets_));
  old_buckets_ = steps_left_ > 0 ? buckets_ : 0;
  buckets_ = buckets;
}

void TableModel::reserve(std::uint64_t items) {
  if (old_buckets_ == 0 && buckets_for(items) > buckets_) resize(buckets_for(items));
}

void TableModel::insert(std::uint64_t items) {
  while (items > 0) {
    if (items_ == capacity()) {
      resize(buckets_for(items_ + 1));
      ++items_;
      --items;
    }
    const std::uint64_t fitting = std::min(items, capacity() - items_);
    items_ += fitting;
    items -= fitting;
    steps_left_ -= std::min(steps_left_, fitting);
    if (steps_left_ == 0) old_buckets_ = 0;
  }
}

Footprint TableModel::contents(const Heap& heap) const {
  if (layout_ == TableLayout::cache_line) {
    return heap.block(line_bytes) *
           (buckets_ + old_buckets_ + nearest_count(overflow_lines(items_, buckets_)));
  }
  const Footprint buckets = heap.block(sizeof(std::uint64_t)) * (buckets_ + old_buckets_);
  if (layout_ == TableLayout::chained) return buckets + heap.structure(entry_bytes) * items_;
  const std::uint64_t links =
      bare_entry_bytes * (items_ - nearest_count(occupied_buckets(items_, buckets_)));
  return buckets +
         Footprint{heap.layout().reports_absent_entries ? entry_bytes * items_ : links, links};
}

Footprint TableModel::footprint(const Heap& heap, const TableCosts& costs) const {
  return Footprint{costs.reported_header, heap.round(costs.header)} + contents(heap);
}

std::uint64_t TableModel::settled_bytes(const Heap& heap, std::uint64_t items,
                                        std::uint64_t sized_for) {
  if (items == 0 && sized_for == 0) return 0;
  const TableLayout layout = heap.layout().keyspace;
  TableModel table{layout};
  table.reserve(std::max<std::uint64_t>(sized_for, 1));
  while (table.capacity() < items) table.buckets_ *= 2;
  // A chained table of the smallest size is left alone.
  if (heap.layout().grows_full_tables && items == table.capacity() && items > 4) {
    table.buckets_ *= 2;
  }
  // Thousands of slots can have tables of one size, so the expectations are rounded only to bytes.
  const std::uint64_t buckets = table.buckets_;
  if (layout == TableLayout::cache_line) {
    return line_bytes * buckets + nearest_count(line_bytes * overflow_lines(items, buckets));
  }
  // A chained table's entries are counted with their keys, so that removing one frees its entry.
  const double links = layout == TableLayout::chained
                           ? 0
                           : static_cast<double>(items) - occupied_buckets(items, buckets);
  return sizeof(std::uint64_t) * buckets + nearest_count(bare_entry_bytes * links);
}

double table_freeing_ns(FreeingCost cost, std::uint64_t items) {
  constexpr double cached_items = 20'000;
  constexpr double uncached_items = 500'000;
  const auto count = static_cast<double>(items);
  if (count <= cached_items) return count * cost.in_cache;
  const double missing = std::log(count / cached_items) / std::log(uncached_items / cached_items);
  return count * (cost.in_cache + (cost.out_of_cache - cost.in_cache) * std::min(missing, 1.0));
}

}  // namespace rdbkit
