#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "rdb/format/reader.hpp"

namespace rdbkit::rdb {

/// What it takes to parse a dump from any offset.
struct DumpSyntax {
  RdbFormat format;
  /// Never null.
  const HashTemplates* templates;
};

enum class NameKind : std::uint8_t { text, integer, binary };

NameKind kind_of_name(std::string_view name);

/// The rough look of a key. An application's keys have few different looks, so a known look is a
/// sign that a record is real.
struct KeyLook {
  ValueType type = ValueType::string;
  NameKind name_kind = NameKind::text;
  std::size_t name_size = 0;

  friend auto operator<=>(const KeyLook&, const KeyLook&) = default;
};

/// The outcome of trying to parse one record, with all of its value, at some offset.
struct ProbedRecord {
  std::size_t begin = 0;
  /// Where parsing stopped.
  std::size_t end = 0;
  /// Empty if it parsed.
  std::string failure;
  /// It failed because the dump ended.
  bool ran_out = false;
  /// It is a hash whose template was lost. It has failed, unless its end could be found even so.
  bool is_orphan = false;

  RecordKind kind = RecordKind::other;
  /// The database that a RecordKind::select_db selects.
  std::uint32_t db = 0;
  /// Only for a size hint.
  std::optional<std::uint64_t> hinted_keys;
  /// Only for a key whose name parsed, even if its value did not.
  std::optional<KeyLook> look;
  /// The start of the key's name, for messages.
  std::string name;
  std::size_t value_begin = 0;

  bool parsed() const { return failure.empty(); }
};

/// Runs the ordinary record parser from any offset of a dump. A parse error is returned in the
/// ProbedRecord, not thrown.
class RecordProbe final : private KeySink {
 public:
  RecordProbe(std::string_view dump, DumpSyntax syntax, std::size_t offset);

  /// Do not call it again after a record has failed.
  ProbedRecord next();

  const HashTemplates& defined_templates() const { return records_.defined_templates(); }

 private:
  void note_name(ValueType type, std::string_view name);
  void key(const KeyHeader& header, ValueReader& value) override;
  void foreign_data(const ForeignData& data) override;
  void function_library(std::string_view code) override;
  void size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) override;

  ByteReader input_;
  SourceInfo info_;
  RecordParser records_{input_, info_};
  ProbedRecord record_;
};

}  // namespace rdbkit::rdb
