#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "jobs/source/audited_key.hpp"
#include "libcore/base/bytes.hpp"
#include "rdbkit/big_keys.hpp"

namespace rdbkit::jobs {

/// A pause that clients begin to notice.
inline constexpr double noticeable_pause_us = 1000;

/// Rules out most keys without the cost of an estimate. It never says no to a big one.
inline bool may_be_big(const BigKeyRule& rule, const KeyHeader& header, const ValueShape& value) {
  constexpr std::uint64_t most_string_overhead = 256;
  constexpr std::uint64_t most_item_overhead = 2048;
  switch (header.type) {
    case ValueType::string:
      return rule.effort_above == 0 ||
             2 * (header.name.size() + value.count()) + most_string_overhead > rule.size_above;
    case ValueType::list:
    case ValueType::set:
    case ValueType::zset:
    case ValueType::hash:
      // Such a value's free effort cannot exceed its number of items. If it has few, bound its size
      // from above: an allocator at most doubles a block, and no item costs more than this
      // overhead.
      if (value.count() > std::min(rule.effort_above, default_lazyfree_threshold)) return true;
      return 2 * (header.name.size() + value.packed_bytes()) +
                 value.count() * (4 * value.largest_element() + most_item_overhead) >
             rule.size_above;
    case ValueType::stream:
    case ValueType::array:
    case ValueType::module: break;
  }
  return true;
}

inline bool is_big(const BigKeyRule& rule, const AuditedKey& key, const KeyAuditor& auditor) {
  if (key.loaded.size_in_bytes > rule.size_above) return true;
  if (key.loaded.free_effort > rule.effort_above) return true;
  // A module's value has an effort of 1 however long it blocks.
  if (key.header.type == ValueType::module) return key.loaded.blocking_us >= noticeable_pause_us;
  // The effort as saved is costly to estimate. It can differ from the one above only if loading
  // packs the value, and it is then at most the number of elements.
  return key.header.type != ValueType::string && key.value.count() > rule.effort_above &&
         auditor.as_saved(key).free_effort > rule.effort_above;
}

/// Keeps the worst `limit` keys of those that it is offered. Ties go by file order.
class WorstKeys {
 public:
  WorstKeys(BigKeyOrder order, std::uint64_t limit) : order_(order), limit_(limit) {}

  void offer(std::string_view name, const KeyFigures& figures, std::size_t shard);
  void merge(WorstKeys other);
  /// Worst first.
  std::vector<BigKey> sorted() const;

 private:
  struct Ranked : BigKey {
    /// Among the keys that its shard offered.
    std::uint64_t position = 0;
  };

  double badness(const KeyFigures& key) const;
  bool is_worse(const Ranked& left, const Ranked& right) const;
  void keep(Ranked key);

  BigKeyOrder order_;
  std::uint64_t limit_;
  std::uint64_t offered_ = 0;
  /// A heap with the least bad key on top.
  std::vector<Ranked> kept_;
};

/// Keys that call for the same remedy.
struct BigKeyGroup {
  std::uint64_t keys = 0;
  std::uint64_t bytes = 0;
  /// The one that blocks for longest.
  std::string worst_name;
  double worst_blocking_us = 0;

  void add(std::string_view name, const KeyFigures& key);
  void merge(const BigKeyGroup& other);
};

/// Big keys by what can be done about them. A key may be in several groups.
struct BigKeyFindings {
  BigKeyGroup all;
  /// UNLINK and the lazy-free switches free these in the background.
  BigKeyGroup deferrable;
  BigKeyGroup deferrable_with_ttl;
  /// Large, but freed at once whatever the command.
  BigKeyGroup strings;
  BigKeyGroup other_inline;
  /// The same for modules' values, by the name of their type.
  std::map<std::string, BigKeyGroup> module_values;
  /// Of high effort on the server that saved them, and compact once loaded.
  BigKeyGroup compacted_by_loading;
  BigKeyGroup unknown;

  void add(std::string_view name, const KeyFigures& key, const BigKeyRule& rule);
  void merge(const BigKeyFindings& other);
};

}  // namespace rdbkit::jobs
