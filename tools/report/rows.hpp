#pragma once

#include <array>
#include <charconv>
#include <cstdint>
#include <cstring>
#include <optional>
#include <ostream>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/io/byte_writer.hpp"
#include "rdbkit/clock.hpp"
#include "tools/report/key_text.hpp"

/// Rows for programs to read. RowWriters make them, and one RowDocument frames them.
namespace rdbkit::tools {

enum class RowFormat { csv, json, jsonl };

using ColumnNames = std::span<const std::string_view>;

/// A ByteSink over a stream. A failed write throws Error.
class StreamSink final : public ByteSink {
 public:
  explicit StreamSink(std::ostream& stream) : stream_(&stream) {}
  void write(std::string_view bytes) override;

 private:
  std::ostream* stream_;
};

/// Puts CSV's header or JSON's brackets around rows. Without finish(), as after an error, the JSON
/// array stays open, so that no parser takes it for the whole.
class RowDocument final : public ByteSink {
 public:
  RowDocument(std::ostream& out, RowFormat format, ColumnNames columns);

  void write(std::string_view rows) override;
  void finish();

 private:
  StreamSink out_;
  RowFormat format_;
  std::string opening_;
  bool has_rows_ = false;
};

/// Takes one call for each column, then end_row(). It allocates nothing for a row.
class RowWriter {
 public:
  RowWriter(ByteSink& document, RowFormat format, ColumnNames columns, KeyFormat key_format);

  RowWriter& number(std::uint64_t value) {
    char* at = begin_cell(20);
    return end_cell(value < 10 ? put(at, static_cast<char>('0' + value))
                               : std::to_chars(at, at + 20, value).ptr);
  }
  RowWriter& number(std::optional<std::uint64_t> value) { return value ? number(*value) : null(); }
  /// A non-negative number, rounded to `decimals` places.
  RowWriter& decimal(double value, unsigned decimals);
  RowWriter& boolean(bool value) { return literal(value ? "true" : "false"); }
  /// Empty in CSV.
  RowWriter& null() { return literal(is_json_ ? "null" : ""); }
  RowWriter& time(std::optional<UnixMs> value);

  /// A short word of our own, which needs no escaping.
  RowWriter& word(std::string_view value) {
    return end_cell(put_quote(put(put_quote(begin_cell(value.size() + 2)), value)));
  }
  /// A key or a value, in the key format.
  RowWriter& key(std::string_view bytes) { return encoded(bytes, key_format_); }
  /// Other text from outside, such as a file's name.
  RowWriter& text(std::string_view bytes) { return encoded(bytes, KeyFormat::escaped); }
  /// A cell that is already valid in the format, of any size.
  RowWriter& verbatim(std::string_view cell);

  void end_row() {
    if (is_json_) out_.write_le('}');
    if (format_ != RowFormat::json) out_.write_le('\n');
    column_ = 0;
  }
  /// Must follow the last row.
  void flush() { out_.flush(); }

  RowFormat format() const { return format_; }

 private:
  /// What precedes a cell. Copying the whole array is quicker than copying `size` bytes.
  struct Lead {
    std::array<char, 32> text{};
    std::size_t size = 0;
  };

  char* begin_cell(std::size_t room) {
    const Lead& lead = leads_[column_++];
    cell_ = out_.reserve(lead.text.size() + room);
    std::memcpy(cell_, lead.text.data(), lead.text.size());
    return cell_ + lead.size;
  }
  RowWriter& end_cell(const char* end) {
    out_.advance(static_cast<std::size_t>(end - cell_));
    return *this;
  }
  static char* put(char* at, char c) { return &(*at = c) + 1; }
  static char* put(char* at, std::string_view text) { return at + text.copy(at, text.size()); }
  char* put_quote(char* at) const { return is_json_ ? put(at, '"') : at; }
  RowWriter& literal(std::string_view text) { return end_cell(put(begin_cell(text.size()), text)); }
  RowWriter& encoded(std::string_view bytes, KeyFormat format);

  ByteWriter out_;
  RowFormat format_;
  bool is_json_;
  KeyFormat key_format_;
  std::vector<Lead> leads_;
  std::size_t column_ = 0;
  char* cell_ = nullptr;
  std::string scratch_;
};

/// Writes a whole document, whose rows `fill(RowWriter&)` gives.
template <class Fill>
void write_rows(std::ostream& out, RowFormat format, ColumnNames columns, KeyFormat key_format,
                Fill fill) {
  RowDocument document(out, format, columns);
  RowWriter rows(document, format, columns, key_format);
  fill(rows);
  rows.flush();
  document.finish();
}

}  // namespace rdbkit::tools
