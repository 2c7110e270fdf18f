#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "libcore/modules/contents.hpp"
#include "libcore/modules/figures.hpp"
#include "libcore/modules/item_reader.hpp"
#include "rdbkit/value_type.hpp"

/// The module types that rdbkit can look inside. docs/modules.md says what is known of each.
namespace rdbkit::modules {

inline constexpr std::string_view json_type_name = "ReJSON-RL";
inline constexpr std::string_view vector_set_type_name = "vectorset";

struct ModuleType {
  /// What TYPE answers.
  std::string_view name;
  /// What users call one such value.
  std::string_view noun;
  /// A bit for each encoding version that `decode` knows.
  std::uint32_t versions = 0;
  Figures (*decode)(ItemReader& items, unsigned version, Contents& out) = nullptr;
  /// What to do about a value that blocks the server when it is freed.
  std::string_view advice;
  /// A server takes 1 for a type that does not tell it, and so never frees that in the background.
  std::uint64_t free_effort = 1;
};

std::span<const ModuleType> module_types();

/// Null if the type or its version is unknown.
const ModuleType* find_module_type(ModuleId module);

/// Reads a value's items and their terminator, and gives what they hold to `out`. Throws Error
/// with kind `damaged` if they break the type's layout.
///
/// It returns nothing if the type, its version or a part of the value is unknown. The items have
/// then been passed over, and `out` may have received the beginning of a tree.
std::optional<Figures> decode(ModuleId module, StringDecoder& input, Depth depth, Contents& out);
/// The same for a caller that does not need the contents.
std::optional<Figures> decode(ModuleId module, StringDecoder& input, Depth depth);

}  // namespace rdbkit::modules
