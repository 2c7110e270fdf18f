#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace rdbkit {

class Database;
class Entry;
class Keyspace;

/// Removes the expired keys and hash fields that nobody asks for.
///
/// Timers for each key would cost too much. Instead a cycle examines a batch of keys in each
/// database, and stays with a database for as long as its batches prove stale and time remains.
class ActiveExpiry {
 public:
  explicit ActiveExpiry(Keyspace& keyspace) : keyspace_(keyspace) {}

  /// Once a tick.
  void run_slow_cycle();
  /// Does nothing unless expiry is behind, and the last fast cycle is long enough ago.
  void run_fast_cycle();

 private:
  using Duration = std::chrono::microseconds;

  /// What `active-expire-effort` makes of the settings.
  struct Tuning {
    std::size_t batch_keys;
    std::size_t stale_percent;
    Duration slow_budget;
    Duration fast_budget;
  };
  struct Tally {
    std::size_t examined = 0;
    std::size_t expired = 0;
  };
  struct Cycle {
    Tuning tuning;
    Duration end;
    std::size_t batches = 0;
    Tally keys;
  };

  Tuning tuning() const;
  void run(const Tuning& chosen, Duration budget);
  /// These two return false if time ran out.
  bool expire_keys(Database& database, Cycle& cycle);
  bool expire_fields(Database& database, const Cycle& cycle);
  template <class Index, class IsDue, class Expire>
  Tally run_batch(const Index& index, std::uint64_t& cursor, std::size_t keys, IsDue is_due,
                  Expire expire);

  Keyspace& keyspace_;
  std::uint32_t next_database_ = 0;
  bool timed_out_ = false;
  std::optional<Duration> last_fast_cycle_;
  std::vector<Entry*> due_;
};

}  // namespace rdbkit
