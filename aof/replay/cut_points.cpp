#include "aof/replay/cut_points.hpp"

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {

LogOffset parse_log_offset(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  const bool has_file = colon != std::string_view::npos;
  const auto offset = parse_unsigned(has_file ? text.substr(colon + 1) : text);
  if (!offset) {
    throw Error{ErrorKind::usage, quote(text) + " is not an offset"}.with_advice(
        "give a number of bytes or FILE:BYTES, as `rdb-inspect log` shows them");
  }
  return {has_file ? std::string{text.substr(0, colon)} : std::string{}, *offset};
}

}  // namespace rdbkit::aof
