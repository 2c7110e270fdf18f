#pragma once

#include <cstdint>
#include <string>

#include "libcore/flow/key_flow.hpp"
#include "libcore/keyspace/keyspace.hpp"

namespace rdbkit::aof {

/// What a carried key has in a flow in place of its value: a module value without items.
class UnknownValue final : public ValueReader {
 public:
  explicit UnknownValue(const CarriedKey& key) : key_(&key) {}
  void read(ValueSink& sink) override;

 private:
  const CarriedKey* key_;
};

/// Stands behind the KeyspaceSource of a replay, and sets `carried` in the headers of such keys.
class CarriedKeyMarker final : public ForwardingSink {
 public:
  CarriedKeyMarker(Keyspace& keyspace, KeySink& next)
      : ForwardingSink(next), keyspace_(&keyspace) {}

  void key(const KeyHeader& header, ValueReader& value) override;

  std::uint64_t carried_keys() const { return carried_; }
  /// Says what is not known of the keys that it has seen.
  std::string what_is_unknown() const;

 private:
  Keyspace* keyspace_;
  std::uint64_t carried_ = 0;
  std::uint64_t may_be_gone_ = 0;
  std::uint64_t with_possible_deadline_ = 0;
};

}  // namespace rdbkit::aof
