#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "rdbkit/key_format.hpp"

/// How keys and values, which are bytes, appear in each output. One rule reverses the escaped form
/// everywhere: once CSV or JSON has been decoded, every \xHH stands for one byte.
namespace rdbkit {

/// The bytes that `text` stands for. Empty if it is not in that format.
std::optional<std::string> key_from_text(std::string_view text, KeyFormat format);

/// A CSV field, quoted if need be. A leading =, +, - or @ is escaped, so it is never a formula.
void append_csv_field(std::string& out, std::string_view bytes, KeyFormat format);

/// A JSON string, with its quotes.
void append_json_string(std::string& out, std::string_view bytes, KeyFormat format);

/// Whether `bytes` stand for themselves in the escaped form of CSV and JSON alike.
bool needs_no_escaping(std::string_view bytes);

}  // namespace rdbkit
