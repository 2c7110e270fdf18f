#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "rdb/format/reader.hpp"

namespace rdbkit::rdb {

enum class NameKind : std::uint8_t { text, integer, binary };

NameKind kind_of_name(std::string_view name);

/// What the keys of one application tend to share, and random bytes do not.
struct KeyLook {
  ValueType type = ValueType::string;
  NameKind name_kind = NameKind::text;
  std::size_t name_size = 0;

  friend auto operator<=>(const KeyLook&, const KeyLook&) = default;
};

/// The outcome of parsing one record, deeply, at a place where there may be none.
struct ProbedRecord {
  std::size_t begin = 0;
  /// Where parsing stopped.
  std::size_t end = 0;
  /// Empty if it parsed.
  std::string failure;
  bool ran_out = false;

  RecordKind kind = RecordKind::other;
  /// The database that a RecordKind::select_db selects.
  std::uint32_t db = 0;
  /// Only for a size hint.
  std::optional<std::uint64_t> hinted_keys;
  /// Only for a key whose name parsed, even if its value did not.
  std::optional<KeyLook> look;
  /// Its start, for messages.
  std::string name;
  std::size_t value_begin = 0;

  bool parsed() const { return failure.empty(); }
};

/// Runs the one record reader from any offset of a dump, and turns its errors into answers.
class RecordProbe final : private KeySink {
 public:
  RecordProbe(std::string_view dump, RdbFormat format, std::size_t offset);

  /// Call it no more once a record has failed.
  ProbedRecord next();

 private:
  void key(const KeyHeader& header, ValueReader& value) override;
  void function_library(std::string_view code) override;
  void size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) override;

  ByteReader input_;
  SourceInfo info_;
  RecordParser records_{input_, info_};
  ProbedRecord record_;
};

}  // namespace rdbkit::rdb
