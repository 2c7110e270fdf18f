#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/value_shape.hpp"
#include "libcore/profile/key_estimate.hpp"
#include "libcore/profile/memory_layout.hpp"

namespace rdbkit::jobs {

struct EvictionOutcome {
  EvictionPolicy policy = EvictionPolicy::noeviction;
  std::uint64_t maxmemory = 0;
  /// The target's used_memory, an empty server included, after loading all keys and the survivors.
  std::uint64_t memory_before = 0;
  std::uint64_t memory_after = 0;
  std::uint64_t evicted_keys = 0;
  /// The policy ranks by idle time or frequency and no key records it, so victims are arbitrary.
  bool lacks_history = false;

  /// False if the policy ran out of keys that it may evict.
  bool fits() const { return memory_after <= maxmemory; }
};

struct EvictionVictim {
  /// The key's position among those that the trial received, from 0.
  std::uint64_t index = 0;
  std::uint32_t db = 0;
  /// Valid as long as the trial.
  std::string_view name;
  ValueType type = ValueType::string;
  bool has_deadline = false;
  /// What the target would allocate for it.
  std::uint64_t allocated_bytes = 0;
};

/// Finds what a server would evict from a dataset. Drain the keys into it, then run any number of
/// policies. Victims are chosen by the engine's own eviction, but memory is counted as the target
/// would allocate it. No value is kept, so it needs about 150 bytes for each key.
class EvictionTrial final : public KeySink {
 public:
  /// A dump that is to be loaded must leave a little of `maxmemory` free. A server that evicts
  /// leaves none.
  enum class Headroom : bool { none, for_loading };

  explicit EvictionTrial(Profile target, Headroom headroom = Headroom::for_loading,
                         SlotSizes slot_sizes = SlotSizes::none)
      : estimator_(std::move(target)), headroom_(headroom), slot_sizes_(slot_sizes) {}

  void key(const KeyHeader& header, ValueReader& value) override;
  /// The same for a key that the caller has already measured.
  void add(const KeyHeader& header, const KeyEstimate& estimate);

  /// Evicts until the survivors, freshly loaded, fit the target's `maxmemory`.
  EvictionOutcome run(EvictionPolicy policy, UnixMs now, std::uint64_t seed,
                      const std::function<void(const EvictionVictim&)>& on_victim) const;

 private:
  struct Candidate {
    std::uint64_t name_offset = 0;
    std::uint64_t allocated_bytes = 0;
    std::optional<UnixMs> deadline;
    std::optional<std::uint32_t> idle_seconds;
    std::uint32_t name_size = 0;
    std::uint32_t db = 0;
    std::optional<std::uint8_t> lfu_counter;
    ValueType type = ValueType::string;
  };
  class Run;

  std::string_view name_of(const Candidate& key) const {
    return std::string_view{names_}.substr(key.name_offset, key.name_size);
  }

  KeyEstimator estimator_;
  Headroom headroom_;
  SlotSizes slot_sizes_;
  ValueShape shape_;
  std::string names_;
  std::deque<Candidate> candidates_;
};

}  // namespace rdbkit::jobs
