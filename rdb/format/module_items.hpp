#pragma once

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

/// Moves past items and their terminator.
void skip_module_items(Decoder& decoder);

}  // namespace rdbkit::rdb
