#include "jobs/audit/totals.hpp"

#include "libcore/base/cluster_slot.hpp"

namespace rdbkit::jobs {

void KeyTotals::enter(std::uint32_t db) {
  add_current_to(earlier_);
  current_ = {};
  current_db_ = db;
}

void KeyTotals::add_current_to(ByDatabaseAndType& sums) const {
  for (std::size_t type = 0; type < current_.size(); ++type) {
    if (current_[type].keys != 0)
      sums[{current_db_, static_cast<ValueType>(type)}] += current_[type];
  }
}

void KeyTotals::merge(const KeyTotals& other) {
  for (const DatabaseTotal& row : other.rows()) earlier_[{row.db, row.type}] += row.tally;
  for (const auto& [name, tally] : other.modules_) modules_[name] += tally;
  expired_ += other.expired_;
  lazy_free_keys_ += other.lazy_free_keys_;
}

std::vector<DatabaseTotal> KeyTotals::rows() const {
  ByDatabaseAndType sums = earlier_;
  add_current_to(sums);
  std::vector<DatabaseTotal> rows;
  for (const auto& [group, tally] : sums) rows.push_back({group.first, group.second, tally});
  return rows;
}

KeyTally KeyTotals::all() const {
  KeyTally sum;
  for (const DatabaseTotal& row : rows()) sum += row.tally;
  return sum;
}

SlotTotals::SlotTotals() {
  for (std::uint32_t slot = 0; slot < cluster_slot_count; ++slot) slots_.push_back({slot});
}

void SlotTotals::add(const AuditedKey& key) {
  SlotTotal& row = slots_[cluster_slot(key.header.name)];
  ++row.keys;
  row.bytes += key.loaded.size_in_bytes;
}

void SlotTotals::merge(const SlotTotals& other) {
  for (const SlotTotal& row : other.slots_) {
    slots_[row.slot].keys += row.keys;
    slots_[row.slot].bytes += row.bytes;
  }
}

std::vector<SlotTotal> SlotTotals::rows() const {
  std::vector<SlotTotal> used = slots_;
  std::erase_if(used, [](const SlotTotal& row) { return row.keys == 0; });
  std::ranges::stable_sort(used, std::greater{}, &SlotTotal::bytes);
  return used;
}

}  // namespace rdbkit::jobs
