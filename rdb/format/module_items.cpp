#include "rdb/format/module_items.hpp"

#include <fmt/core.h>

namespace rdbkit::rdb {

ModuleItems skip_module_items(Decoder& decoder) {
  ModuleItems items;
  std::size_t numbers = 0;
  for (std::uint64_t tag = decoder.length(); tag != module_tag::end; tag = decoder.length()) {
    switch (tag) {
      case module_tag::signed_number:
      case module_tag::unsigned_number: {
        const std::uint64_t number = decoder.length();
        if (numbers < items.first_numbers.size()) items.first_numbers.at(numbers++) = number;
        break;
      }
      case module_tag::float32: decoder.input().skip(sizeof(float)); break;
      case module_tag::float64: decoder.input().skip(sizeof(double)); break;
      case module_tag::string: {
        const StringPrefix prefix = decoder.string_prefix();
        decoder.input().skip(prefix.stored_size);
        ++items.strings;
        items.string_bytes += prefix.length;
        break;
      }
      default: decoder.fail(fmt::format("a module's item has the unknown tag {}", tag));
    }
  }
  return items;
}

}  // namespace rdbkit::rdb
