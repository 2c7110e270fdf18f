#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "jobs/audit/audited_key.hpp"
#include "libcore/base/bytes.hpp"

namespace rdbkit::jobs {

/// A key is big if its free effort, as saved or after loading, or its size is above these.
struct BigKeyRule {
  std::uint64_t effort_above = default_lazyfree_threshold;
  std::uint64_t size_above = mib;

  /// Rules out most keys without the cost of an estimate.
  bool may_hold(const KeyHeader& header, const ValueShape& value) const {
    constexpr std::uint64_t most_string_overhead = 256;
    constexpr std::uint64_t most_item_overhead = 2048;
    switch (header.type) {
      case ValueType::string:
        return effort_above == 0 ||
               2 * (header.name.size() + value.count()) + most_string_overhead > size_above;
      case ValueType::list:
      case ValueType::set:
      case ValueType::zset:
      case ValueType::hash:
        // Their effort is at most their number of items, and no block is twice the size asked for.
        if (value.count() > std::min(effort_above, default_lazyfree_threshold)) return true;
        return 2 * (header.name.size() + value.packed_bytes()) +
                   value.count() * (4 * value.largest_element() + most_item_overhead) >
               size_above;
      default: return true;
    }
  }

  bool holds(const AuditedKey& key, const KeyAuditor& auditor) const {
    if (key.loaded.size_in_bytes > size_above) return true;
    if (key.loaded.free_effort > effort_above) return true;
    // Only a stream's effort can exceed its number of elements, and loading leaves that alone.
    return key.header.type != ValueType::string && key.value.count() > effort_above &&
           auditor.as_saved(key).free_effort > effort_above;
  }
};

struct BigKey {
  std::string name;
  KeyFigures figures;
  /// The position of its source among those read.
  std::size_t shard = 0;
  /// Its position among that source's big keys.
  std::uint64_t position = 0;
};

enum class BigKeyOrder { effort, size, elements, blocking };

/// Keeps the worst `limit` keys of those that it is offered. Ties go by file order.
class WorstKeys {
 public:
  WorstKeys(BigKeyOrder order, std::uint64_t limit) : order_(order), limit_(limit) {}

  void offer(std::string_view name, const KeyFigures& figures, std::size_t shard);
  void merge(WorstKeys other);
  /// Worst first.
  std::vector<BigKey> sorted() const;

 private:
  double badness(const KeyFigures& key) const;
  bool is_worse(const BigKey& left, const BigKey& right) const;
  void keep(BigKey key);

  BigKeyOrder order_;
  std::uint64_t limit_;
  std::uint64_t offered_ = 0;
  /// A heap with the least bad key on top.
  std::vector<BigKey> kept_;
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
  /// Of high effort on the server that saved them, and compact once loaded.
  BigKeyGroup compacted_by_loading;
  BigKeyGroup unknown;

  void add(std::string_view name, const KeyFigures& key, const BigKeyRule& rule);
  void merge(const BigKeyFindings& other);
};

}  // namespace rdbkit::jobs
