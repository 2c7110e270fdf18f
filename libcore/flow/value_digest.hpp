#pragma once

#include <cstdint>
#include <memory>

#include "libcore/flow/key_flow.hpp"

namespace rdbkit {

/// A value reduced to hashes that depend neither on its encoding nor, for a set, sorted set or
/// hash, on the order of its items.
struct ValueDigest {
  /// The type and the items, with scores; a stream's live entries and last id.
  std::uint64_t content = 0;
  /// A hash's field deadlines, a stream's groups, an array's cursor, or what ties a module's value
  /// to other keys. 0 if none.
  std::uint64_t attachments = 0;
  /// What old formats cannot hold: a stream's counters, and its idempotency limits. 0 where the
  /// source has none.
  std::uint32_t counters = 0;
  std::uint32_t idempotency = 0;
  /// A string's length, or the number of items.
  std::uint64_t count = 0;
  /// The length of all the text in it.
  std::uint64_t bytes = 0;

  /// Ignores what one of the two sources cannot hold. Never compared: consumers' seen and active
  /// times, and remembered idempotent ids, all of which a server changes by itself.
  bool matches(const ValueDigest& other) const;
  /// The part of matches() that concerns `counters` and `idempotency`.
  bool counters_match(const ValueDigest& other) const;
};

/// Digests values of any size in constant memory, but for a JSON document. Keep one and reuse it.
class ValueDigester {
 public:
  ValueDigester();
  ValueDigester(ValueDigester&&) noexcept;
  ValueDigester& operator=(ValueDigester&&) noexcept;
  ~ValueDigester();

  ValueDigest digest(ValueReader& value);
  /// Also measures the value, in the same reading.
  ValueDigest digest(ValueReader& value, ValueShape& shape);

 private:
  class Sink;
  std::unique_ptr<Sink> sink_;
};

}  // namespace rdbkit
