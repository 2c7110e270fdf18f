#pragma once

#include <array>
#include <cstdint>

#include "rdb/format/decoder.hpp"

/// Modules save their data as tagged numbers and strings, so it can be passed over, or carried
/// along, without the module.
namespace rdbkit::rdb {

namespace module_tag {
inline constexpr std::uint64_t end = 0;
inline constexpr std::uint64_t signed_number = 1;
inline constexpr std::uint64_t unsigned_number = 2;
inline constexpr std::uint64_t float32 = 3;
inline constexpr std::uint64_t float64 = 4;
inline constexpr std::uint64_t string = 5;
}  // namespace module_tag

/// What can be seen of a module's items in passing.
struct ModuleItems {
  /// The first whole numbers, which are usually a header.
  std::array<std::uint64_t, 3> first_numbers{};
  std::uint64_t strings = 0;
  /// Uncompressed.
  std::uint64_t string_bytes = 0;
};

/// Moves past items and their terminator.
ModuleItems skip_module_items(Decoder& decoder);

}  // namespace rdbkit::rdb
