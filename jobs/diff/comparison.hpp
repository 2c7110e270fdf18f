#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory_resource>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "jobs/live/key_names.hpp"
#include "libcore/containers/hash_table.hpp"
#include "libcore/flow/value_digest.hpp"
#include "libcore/flow/value_shape.hpp"
#include "libcore/profile/key_estimate.hpp"
#include "rdbkit/diff.hpp"

namespace rdbkit::jobs {

/// What is kept of a key to compare it.
struct KeyState {
  ValueDigest digest;
  std::uint64_t size_in_bytes = 0;
  std::optional<UnixMs> deadline;
  ModuleId module;
  ValueType type = ValueType::string;
  bool is_carried = false;
};

/// Valid while the Comparison lives.
struct DifferingKey {
  std::uint32_t db = 0;
  std::string_view name;
  /// Null on the side that lacks the key.
  const KeyState* before = nullptr;
  const KeyState* after = nullptr;

  Change change() const {
    return before == nullptr ? Change::added : after != nullptr ? Change::changed : Change::removed;
  }
  std::int64_t growth() const;
};

/// Empty if the two are equal.
std::vector<Aspect> aspects_that_differ(const KeyState& before, const KeyState& after,
                                        const DiffOptions& options);

/// Takes one dataset, then another. It keeps a name and a KeyState for each key, and no value.
/// A key that comes twice in one dataset throws Error with kind `damaged`.
class Comparison final : public KeySink {
 public:
  /// Both datasets are sized on `target`, so that growth never comes from a change of server.
  /// `options` must outlive it.
  Comparison(Profile target, const DiffOptions& options);

  void key(const KeyHeader& header, ValueReader& value) override;
  void function_library(std::string_view code) override;

  /// Call between the two datasets, and after the second.
  void begin_second() { is_second_ = true; }
  void finish();

  /// Sends these keys of one side, as they are now, to the sink. Those that it does not send have
  /// gone.
  using Reader = std::function<void(const KeyNames&, KeySink&)>;
  /// After finish(): compares the differing keys afresh. A side whose Reader is empty stays as it
  /// was. If a Reader throws, nothing has changed.
  void read_again(const Reader& before, const Reader& after);

  /// By database, then by name.
  std::span<const DifferingKey> keys() const { return differences_; }
  std::vector<LibraryDifference> libraries() const;
  std::uint64_t equal_keys() const { return equal_keys_; }

 private:
  struct Seen {
    KeyState state;
    std::string_view name;
    bool is_in_second = false;

    std::string_view key() const { return name; }
  };
  struct Library {
    std::optional<std::string> before;
    std::optional<std::string> after;
  };

  class SecondReading;

  /// Nothing for an empty collection, which servers skip.
  std::optional<KeyState> state_of(const KeyHeader& header, ValueReader& value);
  std::string_view keep(std::string_view key);

  KeyEstimator estimator_;
  const DiffOptions* options_;
  ValueDigester digester_;
  ValueShape shape_;
  bool is_second_ = false;
  std::uint64_t hash_seed_;
  /// Holds the names and states, none of which needs destroying.
  std::pmr::monotonic_buffer_resource arena_;
  std::pmr::polymorphic_allocator<> allocator_{&arena_};
  std::map<std::uint32_t, HashTable<Seen>> databases_;
  std::vector<DifferingKey> differences_;
  std::map<std::string, Library> libraries_;
  std::uint64_t equal_keys_ = 0;
};

}  // namespace rdbkit::jobs
