#include "rdb/format/decoder.hpp"

#include <limits>

#include "libcore/base/text.hpp"

namespace rdbkit::rdb {

double Decoder::text_double() {
  const std::uint8_t size = input().take_byte();
  if (size == 253) return std::numeric_limits<double>::quiet_NaN();
  if (size == 254) return std::numeric_limits<double>::infinity();
  if (size == 255) return -std::numeric_limits<double>::infinity();
  const std::string_view text = input().take(size);
  if (const auto score = parse_double(text)) return *score;
  fail("the score " + quote(text) + " is not a number");
}

}  // namespace rdbkit::rdb
