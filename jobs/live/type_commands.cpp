#include "jobs/live/type_commands.hpp"

#include <stdexcept>

namespace rdbkit::jobs {

std::optional<ValueType> type_in(std::string_view reply) {
  if (reply == "none") return std::nullopt;
  for (const ValueType type : all_value_types) {
    if (name_of(type) == reply) return type;
  }
  return ValueType::module;
}

std::string_view length_command(ValueType type) {
  switch (type) {
    case ValueType::string: return "STRLEN";
    case ValueType::list: return "LLEN";
    case ValueType::set: return "SCARD";
    case ValueType::zset: return "ZCARD";
    case ValueType::hash: return "HLEN";
    case ValueType::stream: return "XLEN";
    case ValueType::array: return "ARCOUNT";
    case ValueType::module: break;
  }
  throw std::logic_error{"no command tells the length of a module's value"};
}

}  // namespace rdbkit::jobs
