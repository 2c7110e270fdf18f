#include "libcore/base/utf16.hpp"

#include <cstdint>

#include "libcore/base/bytes.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {

void append_as_utf8(std::string& text, std::uint32_t code) {
  const int later_bytes = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  const std::uint32_t lead = later_bytes == 0 ? 0 : 0xFF80U >> later_bytes;
  text += static_cast<char>(lead | code >> (6 * later_bytes));
  for (int i = later_bytes - 1; i >= 0; --i)
    text += static_cast<char>(0x80 | (code >> (6 * i) & 0x3F));
}

std::string utf8_from_utf16(std::string_view bytes, const std::string& file) {
  const std::size_t high_byte = bytes.starts_with('\xFE') ? 0 : 1;
  std::size_t at = 2;
  const auto broken = [&] {
    return Error{ErrorKind::damaged, "the UTF-16 text has an incomplete character"}
        .in_file(file)
        .at_offset(at);
  };
  const auto take_unit = [&] {
    if (at + 2 > bytes.size()) throw broken();
    const char* const unit = &bytes[at];
    at += 2;
    return std::uint32_t{byte_at(unit + high_byte)} << 8 | byte_at(unit + 1 - high_byte);
  };
  std::string text;
  while (at < bytes.size()) {
    std::uint32_t code = take_unit();
    if (code >= 0xD800 && code < 0xE000) {
      const std::uint32_t second = take_unit();
      if (code >= 0xDC00 || second < 0xDC00 || second >= 0xE000) throw broken();
      code = 0x10000 + ((code - 0xD800) << 10) + (second - 0xDC00);
    }
    append_as_utf8(text, code);
  }
  return text;
}

}  // namespace rdbkit
