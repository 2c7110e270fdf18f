#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "rdbkit/key_format.hpp"

/// How keys and values, which are bytes, appear in each output. One rule reverses the escaped form
/// everywhere: once CSV or JSON has been decoded, every \xHH stands for one byte.
namespace rdbkit {

/// In the order of KeyFormat's values.
inline constexpr std::array<std::string_view, 3> key_format_names{"escaped", "hex", "utf8"};

/// The format that text other than JSON takes in place of `format`.
constexpr KeyFormat outside_json(KeyFormat format) {
  return format == KeyFormat::utf8 ? KeyFormat::escaped : format;
}

/// Whether `text` is whole pairs of hexadecimal digits, in either case.
bool is_hex(std::string_view text);

/// The bytes that `text` stands for. Empty if it is not in that format.
std::optional<std::string> key_from_text(std::string_view text, KeyFormat format);

/// A CSV field, quoted if need be. A leading =, +, - or @ is escaped, so it is never a formula.
void append_csv_field(std::string& out, std::string_view bytes, KeyFormat format);

/// A JSON string, with its quotes. Under `utf8`, bytes that are no text become an object.
void append_json_string(std::string& out, std::string_view bytes, KeyFormat format);

/// Whether `bytes` stand for themselves in the escaped form of CSV and JSON alike.
bool needs_no_escaping(std::string_view bytes);

}  // namespace rdbkit
