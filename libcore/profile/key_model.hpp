#pragma once

#include <cstdint>
#include <optional>

#include "libcore/profile/loaded_value.hpp"

namespace rdbkit {

/// All that a key's own memory depends on.
struct KeySize {
  std::uint64_t name_length = 0;
  bool has_deadline = false;
};

/// The name, the deadline and the object of a key whose value lies elsewhere.
Footprint model_key(const Heap& heap, KeySize key);

/// A string and its key, which may be one block.
LoadedValue model_string_key(const Profile& target, KeySize key, std::uint64_t length,
                             std::optional<std::int64_t> integer);

/// The integers from 0 up to below this can be shared objects.
inline constexpr std::int64_t shared_integers = 10'000;

}  // namespace rdbkit
