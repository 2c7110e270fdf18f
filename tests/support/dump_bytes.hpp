#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>

/// Spells dumps byte by byte, independently of rdbkit's writer.
namespace rdbkit::test::dump_bytes {

std::string length(std::uint64_t number);
std::string text(std::string_view bytes);
std::string listpack_of(std::initializer_list<std::string_view> items);
std::string key(std::uint8_t type_byte, std::string_view name, std::string_view value);
/// Adds the header, the end opcode and a valid checksum.
std::string dump(std::string_view records, std::string_view header = "REDIS0014");

}  // namespace rdbkit::test::dump_bytes
