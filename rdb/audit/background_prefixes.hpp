#pragma once

#include <future>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/base/bytes.hpp"
#include "rdb/audit/prefix_counter.hpp"

namespace rdbkit::rdb {

/// A PrefixCounter on another core: it counts one batch of keys while the next is gathered.
class BackgroundPrefixCounter {
 public:
  explicit BackgroundPrefixCounter(PatternOptions options) : counter_(std::move(options)) {}

  void add(std::string_view key, const KeyTally& tally) {
    gathering_.names += key;
    gathering_.keys.push_back(
        {key.size(), tally.bytes, tally.keys_without_ttl == 0, tally.big_keys != 0});
    if (gathering_.keys.size() == batch_keys || gathering_.names.size() >= batch_bytes) hand_over();
  }

  PrefixTree finish();

 private:
  static constexpr std::size_t batch_keys = 32768;
  static constexpr std::size_t batch_bytes = mib;

  struct Batch {
    struct Key {
      std::size_t name_size;
      std::uint64_t bytes;
      bool has_deadline;
      bool is_big;
    };
    std::string names;
    std::vector<Key> keys;
  };

  void hand_over();
  void count(Batch& batch);

  Batch gathering_;
  /// What the other thread writes must not share a cache line with `gathering_`.
  alignas(128) Batch counting_;
  PrefixCounter counter_;
  /// Last, so that destruction waits for it first.
  std::future<void> counted_;
};

}  // namespace rdbkit::rdb
