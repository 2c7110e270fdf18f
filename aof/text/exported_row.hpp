#pragma once

#include <optional>
#include <string_view>

#include "aof/text/exported_value.hpp"
#include "aof/text/row_reader.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::aof {

/// What can be told of a row without knowing how its strings are spelt.
class RowOutline {
 public:
  /// Throws Error if a member comes twice, or `key_format` names no format.
  RowOutline(JsonValue row, const RowReader& reader);

  const RowMembers& members() const { return members_; }
  std::optional<KeyFormat> named_format() const { return named_format_; }
  bool is_function() const;
  /// The text of `key` as it stands. Nothing if it is absent or no string.
  std::optional<std::string_view> key_text() const;
  /// Whether it has all the members that every export writes. If not, it has been edited, and may
  /// have lost its `key_format` too.
  bool is_complete() const;

 private:
  RowMembers members_;
  std::optional<KeyFormat> named_format_;
};

/// A key from a row of an export. docs/export.md has the schema.
struct ExportedKey {
  /// Throws Error, with the key where that is known. It refers to `reader` and to its tree.
  ExportedKey(const RowOutline& row, RowReader& reader, const EncodingLimits& limits);

  KeyHeader header;
  std::optional<ExportedValue> value;
  /// The row says that it comes from Valkey, whose form of its value Redis does not share.
  bool is_valkeys = false;
};

}  // namespace rdbkit::aof
