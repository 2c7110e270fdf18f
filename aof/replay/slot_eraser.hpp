#pragma once

#include <bitset>
#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <string_view>

#include "aof/log/record.hpp"
#include "libcore/base/cluster_slot.hpp"
#include "libcore/keyspace/keyspace.hpp"

namespace rdbkit::aof {

using SlotSet = std::bitset<cluster_slot_count>;

/// Deletes the keys of whole slots, in every database.
///
/// A keyspace has no index by slot, so finding them takes a pass over all keys, and a resharding
/// asks for thousands of deletions. So the pass is put off until it is worth its cost. Meanwhile,
/// a key that a command names is deleted just before that command runs.
class SlotEraser {
 public:
  explicit SlotEraser(Keyspace& keyspace) : keyspace_(&keyspace) {}

  void erase(const SlotSet& slots);
  /// Call it before running each command.
  void before(const Record& record) {
    if (is_pending_) catch_up_with(record);
  }
  /// Completes the deletions. Call it before anything but a command reads the keyspace.
  void settle();

 private:
  void catch_up_with(const Record& record);
  void erase_name(std::string_view name);

  Keyspace* keyspace_;
  bool is_pending_ = false;
  SlotSet pending_;
  /// For each pending slot, the names whose old keys are gone, so that keys under them are new.
  std::map<std::uint16_t, std::set<std::string, std::less<>>> renewed_;
  /// The work left before a pass is cheaper than going on, in units of a short word.
  std::int64_t patience_ = 0;
};

}  // namespace rdbkit::aof
