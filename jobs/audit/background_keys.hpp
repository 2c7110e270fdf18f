#pragma once

#include <algorithm>
#include <functional>
#include <future>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "libcore/base/bytes.hpp"
#include "libcore/base/prefetch.hpp"
#include "libcore/base/threads.hpp"

namespace rdbkit::jobs {

/// Passes keys and their `Facts` to a consumer on another core, in order: it works on one batch
/// while the next is gathered. What the consumer throws comes out of a later add() or of finish().
template <class Facts>
class BackgroundKeys {
 public:
  using Consumer = std::function<void(std::string_view name, const Facts& facts)>;

  explicit BackgroundKeys(Consumer consumer) : consumer_(std::move(consumer)) {}

  /// `make()` builds the facts in their place: copying what was just written stalls a processor.
  template <class Make>
  void add(std::string_view name, Make make) {
    // The other core had these lines last.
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
    if (consumed_.valid()) consumed_.get();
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
    if (consumed_.valid()) consumed_.get();
    std::swap(gathering_, consuming_);
    consumed_ = run_in_background([this] { consume(consuming_); });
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
  alignas(128) Batch consuming_;
  Consumer consumer_;
  /// Last, so that destruction waits for it first.
  std::future<void> consumed_;
};

}  // namespace rdbkit::jobs
