#pragma once

#include <cstdint>

#include "libcore/flow/value_shape.hpp"
#include "libcore/profile/footprint.hpp"
#include "libcore/profile/free_effort.hpp"

/// The models of what a server builds when it loads a value, one for each type.
namespace rdbkit {

struct LoadedValue {
  Encoding encoding = Encoding::raw;
  /// Without the key and its object.
  Footprint memory;
  std::uint64_t free_effort = 1;
  /// The time to free its many small blocks.
  double freeing_ns = 0;
};

LoadedValue model_list(const Profile& target, const ValueShape& list);
LoadedValue model_set(const Profile& target, const ValueShape& set);
LoadedValue model_zset(const Profile& target, const ValueShape& zset);
LoadedValue model_hash(const Profile& target, const ValueShape& hash);
LoadedValue model_stream(const Profile& target, const ValueShape& stream);
LoadedValue model_array(const Profile& target, const ValueShape& array);

/// Freeing one list node or stream block.
inline constexpr double node_freeing_ns = 200;

}  // namespace rdbkit
