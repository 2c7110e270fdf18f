#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "libcore/base/batch_ring.hpp"
#include "libcore/base/bytes.hpp"
#include "libcore/base/executor.hpp"
#include "libcore/base/prefetch.hpp"

namespace rdbkit::jobs {

/// Passes keys and their `Facts` to a consumer, in order. An executor runs the consumer on one
/// batch while the next is gathered. What the consumer throws comes out of a later add() or of
/// finish().
template <class Facts>
class BackgroundKeys {
 public:
  using Consumer = std::function<void(std::string_view name, const Facts& facts)>;

  /// `waits` says whether the consumer may wait for something, such as a pipe.
  BackgroundKeys(Executor& executor, Waits waits, Consumer consumer)
      : consumer_(std::move(consumer)),
        consuming_(&executor, BatchOrder::one_at_a_time, waits,
                   [this](Batch& batch) { consume(batch); }) {}

  /// `make()` returns the facts, which are then built directly in the batch. Copying a struct right
  /// after its members were written would stall the processor.
  template <class Make>
  void add(std::string_view name, Make make) {
    // The consumer's core read this memory last, so fetch it back a little before it is written.
    constexpr std::size_t distance = 2 * kib;
    prefetch_lines(
        gathering_.keys.data() +
            std::min(gathering_.keys.size() + distance / sizeof(Key), gathering_.keys.capacity()),
        sizeof(Key));
    gathering_.names += name;
    gathering_.keys.emplace_back(name.size(), make);
    if (gathering_.keys.size() == batch_keys || gathering_.names.size() >= batch_bytes) hand_over();
  }

  /// Returns once the consumer has had every key.
  void finish() {
    if (!consuming_.empty()) consuming_.take();
    consume(gathering_);
  }

 private:
  struct Key {
    template <class Make>
    Key(std::size_t size, Make make) : name_size(size), facts(make()) {}

    std::size_t name_size;
    Facts facts;
  };
  struct Batch {
    std::string names;
    std::vector<Key> keys;
  };
  static constexpr std::size_t batch_bytes = mib;
  static constexpr std::size_t batch_keys = batch_bytes / sizeof(Key);

  void hand_over() {
    if (consuming_.helpers() == 0) return consume(gathering_);
    Batch emptied = consuming_.empty() ? Batch{} : consuming_.take();
    consuming_.give(std::exchange(gathering_, std::move(emptied)));
  }

  void consume(Batch& batch) {
    std::string_view names = batch.names;
    for (const auto& [name_size, facts] : batch.keys) {
      consumer_(names.substr(0, name_size), facts);
      names.remove_prefix(name_size);
    }
    batch.names.clear();
    batch.keys.clear();
  }

  alignas(128) Batch gathering_;
  /// What the other thread uses must not share a cache line with `gathering_`.
  alignas(128) Consumer consumer_;
  BatchRing<Batch> consuming_;
};

}  // namespace rdbkit::jobs
