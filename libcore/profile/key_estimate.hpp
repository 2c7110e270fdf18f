#pragma once

#include <cstdint>
#include <optional>

#include "libcore/flow/key.hpp"
#include "libcore/flow/value_shape.hpp"
#include "libcore/profile/free_effort.hpp"
#include "libcore/profile/settings.hpp"
#include "rdbkit/estimate.hpp"

namespace rdbkit {

/// Predicts keys on one target. Deterministic, allocation-free, and safe to share among threads.
class KeyEstimator {
 public:
  explicit KeyEstimator(Profile target);

  const Profile& target() const { return target_; }

  KeyEstimate estimate(const KeyHeader& key, const ValueShape& value) const;
  /// The part of `allocated_bytes` that does not depend on the key, for a value that is no string
  /// and is not empty. model_key() gives the rest.
  std::uint64_t allocated_for_value(const ValueShape& value) const;

 private:
  Profile target_;
};

/// Whether the model of a module's value was measured on the module that `server` has for it. That
/// of JSON is valkey-json's, and RedisJSON lays a document out differently.
bool is_module_memory_measured(const Server& server, const ValueShape& value);

/// `writer` is the server that saved the dump; where that is unknown, give default_target().
SavedEstimate estimate_saved(const Profile& writer, const KeyHeader& key, const ValueShape& value);

}  // namespace rdbkit
