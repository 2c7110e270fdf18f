#pragma once

#include <functional>
#include <future>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "libcore/base/bytes.hpp"

namespace rdbkit::rdb {

/// Passes keys and their `Facts` to a consumer on another core, in order: it works on one batch
/// while the next is gathered. What the consumer throws comes out of a later add() or of finish().
template <class Facts>
class BackgroundKeys {
 public:
  using Consumer = std::function<void(std::string_view name, const Facts& facts)>;

  explicit BackgroundKeys(Consumer consumer) : consumer_(std::move(consumer)) {}

  void add(std::string_view name, const Facts& facts) {
    gathering_.names += name;
    gathering_.keys.emplace_back(name.size(), facts);
    if (gathering_.keys.size() == batch_keys || gathering_.names.size() >= batch_bytes) hand_over();
  }

  /// Returns once the consumer has had every key.
  void finish() {
    if (consumed_.valid()) consumed_.get();
    consume(gathering_);
  }

 private:
  struct Batch {
    using Key = std::pair<std::size_t, Facts>;

    std::string names;
    /// Each with the size of its name.
    std::vector<Key> keys;
  };
  static constexpr std::size_t batch_bytes = mib;
  static constexpr std::size_t batch_keys = batch_bytes / sizeof(typename Batch::Key);

  void hand_over() {
    if (consumed_.valid()) consumed_.get();
    std::swap(gathering_, consuming_);
    consumed_ = std::async(std::launch::async, [this] { consume(consuming_); });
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

}  // namespace rdbkit::rdb
