#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "jobs/audit/key_tally.hpp"
#include "jobs/source/audited_key.hpp"
#include "rdbkit/audit.hpp"

namespace rdbkit::jobs {

/// Keys and memory by database and type.
class KeyTotals {
 public:
  void add(const AuditedKey& key, const KeyTally& tally) {
    if (key.header.db != current_db_) enter(key.header.db);
    current_[static_cast<std::size_t>(key.header.type)] += tally;
    if (key.expired) expired_ += tally;
    lazy_free_keys_ += key.loaded.lazy_free.value_or(false) ? 1 : 0;
    if (key.header.type == ValueType::module) modules_[key.header.module.name()] += tally;
  }
  void merge(const KeyTotals& other);

  /// By database, then by type.
  std::vector<DatabaseTotal> rows() const;
  KeyTally all() const;
  const KeyTally& expired() const { return expired_; }
  std::uint64_t lazy_free_keys() const { return lazy_free_keys_; }
  /// By the name of the module's data type.
  const std::map<std::string, KeyTally>& modules() const { return modules_; }

 private:
  using ByType = std::array<KeyTally, all_value_types.size()>;
  using ByDatabaseAndType = std::map<std::pair<std::uint32_t, ValueType>, KeyTally>;

  void enter(std::uint32_t db);
  void add_current_to(ByDatabaseAndType& sums) const;

  /// Keys come in runs of one database, which are summed here first.
  std::uint32_t current_db_ = 0;
  ByType current_{};
  ByDatabaseAndType earlier_;
  KeyTally expired_;
  std::uint64_t lazy_free_keys_ = 0;
  std::map<std::string, KeyTally> modules_;
};

/// Keys and memory by cluster slot.
class SlotTotals {
 public:
  SlotTotals();

  void add(const AuditedKey& key);
  void merge(const SlotTotals& other);

  /// The slots that hold keys, largest first.
  std::vector<SlotTotal> rows() const;

 private:
  std::vector<SlotTotal> slots_;
};

}  // namespace rdbkit::jobs
