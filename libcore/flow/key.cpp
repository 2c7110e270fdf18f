#include "libcore/flow/key.hpp"

#include <cstddef>

#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

constexpr std::string_view module_alphabet =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";

/// Empty for a number that is no type.
constexpr std::string_view type_word(ValueType type) {
  switch (type) {
    case ValueType::string: return "string";
    case ValueType::list: return "list";
    case ValueType::set: return "set";
    case ValueType::zset: return "zset";
    case ValueType::hash: return "hash";
    case ValueType::stream: return "stream";
    case ValueType::array: return "array";
    case ValueType::module: return "module";
  }
  return {};
}

constexpr bool lists_every_type_in_order() {
  for (std::size_t number = 0; number < all_value_types.size(); ++number) {
    if (all_value_types[number] != static_cast<ValueType>(number)) return false;
  }
  return type_word(static_cast<ValueType>(all_value_types.size())).empty();
}

static_assert(lists_every_type_in_order(), "all_value_types must match the enum");

}  // namespace

void fail_unexpected_type(ValueType type) {
  throw Error{
      ErrorKind::unsupported,
      "a value of type number " + std::to_string(static_cast<int>(type)) + " is not expected here"};
}

std::string_view name_of(ValueType type) {
  const std::string_view word = type_word(type);
  if (word.empty()) fail_unexpected_type(type);
  return word;
}

std::string ModuleId::name() const {
  std::string text;
  for (int shift = 58; shift >= 10; shift -= 6) text += module_alphabet[bits >> shift & 63];
  return text;
}

std::optional<ModuleId> module_named(std::string_view name) {
  if (name.size() != 9 || name.find_first_not_of(module_alphabet) != name.npos) return std::nullopt;
  std::uint64_t bits = 0;
  for (const char letter : name) bits = bits << 6 | module_alphabet.find(letter);
  return ModuleId{bits << 10};
}

}  // namespace rdbkit
