#include "libcore/flow/key.hpp"

#include <array>

namespace rdbkit {
namespace {

constexpr std::array<std::string_view, 8> value_type_names{"string", "list",   "set",   "zset",
                                                           "hash",   "stream", "array", "module"};

}  // namespace

std::string_view name_of(ValueType type) {
  return value_type_names.at(static_cast<std::size_t>(type));
}

std::string ModuleId::name() const {
  constexpr std::string_view alphabet =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
  std::string text;
  for (int shift = 58; shift >= 10; shift -= 6) text += alphabet[bits >> shift & 63];
  return text;
}

}  // namespace rdbkit
