#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace rdbkit {

/// Later versions add types as servers do.
enum class ValueType : std::uint8_t { string, list, set, zset, hash, stream, array, module };

/// Every type that this version knows, in the order of their numbers.
inline constexpr std::array all_value_types{ValueType::string, ValueType::list,  ValueType::set,
                                            ValueType::zset,   ValueType::hash,  ValueType::stream,
                                            ValueType::array,  ValueType::module};

/// The word that TYPE answers, or "module".
std::string_view name_of(ValueType type);

}  // namespace rdbkit
