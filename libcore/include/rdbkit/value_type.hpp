#pragma once

#include <array>
#include <cstdint>
#include <string>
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

/// A module's data type: nine characters and an encoding version, packed in 64 bits.
struct ModuleId {
  std::uint64_t bits = 0;

  /// What TYPE answers, such as "ReJSON-RL".
  std::string name() const;
  unsigned version() const { return bits & 1023U; }
};

}  // namespace rdbkit
