#include "rdb/format/module_items.hpp"

#include <fmt/core.h>

namespace rdbkit::rdb {

void skip_module_items(Decoder& decoder) {
  for (std::uint64_t tag = decoder.length(); tag != module_tag::end; tag = decoder.length()) {
    switch (tag) {
      case module_tag::signed_number:
      case module_tag::unsigned_number: decoder.length(); break;
      case module_tag::float32: decoder.input().skip(sizeof(float)); break;
      case module_tag::float64: decoder.input().skip(sizeof(double)); break;
      case module_tag::string: decoder.skip_string(); break;
      default: decoder.fail(fmt::format("a module's item has the unknown tag {}", tag));
    }
  }
}

}  // namespace rdbkit::rdb
