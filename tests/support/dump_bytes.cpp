#include "tests/support/dump_bytes.hpp"

#include "libcore/encoding/listpack.hpp"
#include "libcore/io/crc64.hpp"

namespace rdbkit::test::dump_bytes {

std::string length(std::uint64_t number) {
  if (number < 64) return {static_cast<char>(number)};
  std::string bytes(9, '\x81');
  store_be64(bytes.data() + 1, number);
  return bytes;
}

std::string text(std::string_view bytes) { return length(bytes.size()).append(bytes); }

std::string listpack_of(std::initializer_list<std::string_view> items) {
  listpack::Builder builder;
  for (const std::string_view item : items) builder.append(item);
  return std::string{builder.bytes()};
}

std::string key(std::uint8_t type_byte, std::string_view name, std::string_view value) {
  return static_cast<char>(type_byte) + text(name).append(value);
}

std::string dump(std::string_view records, std::string_view header) {
  std::string bytes = std::string{header}.append(records) + '\xFF';
  append_le(bytes, crc64(0, bytes));
  return bytes;
}

}  // namespace rdbkit::test::dump_bytes
