#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <optional>
#include <ostream>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/base/byte_sink.hpp"
#include "libcore/base/key_text.hpp"
#include "rdbkit/clock.hpp"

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
  RowWriter(const RowWriter&) = delete;
  RowWriter& operator=(const RowWriter&) = delete;

  /// A short cell, or what precedes one. Copying the whole array is quicker than `size` bytes.
  struct Snippet {
    Snippet() = default;
    /// Throws std::length_error unless it fits.
    explicit Snippet(std::string_view from);

    std::array<char, 32> text{};
    std::size_t size = 0;
  };

  RowWriter& number(std::uint64_t value) { return end_cell(put_number(begin_cell(), value)); }
  RowWriter& number(const std::optional<std::uint64_t>& value) {
    return value ? number(*value) : null();
  }
  /// A non-negative number, rounded to one decimal place.
  RowWriter& decimal(double value) {
    const auto tenths = static_cast<std::uint64_t>(std::min(value * 10 + 0.5, 1e18));
    char* const point = put_number(begin_cell(), tenths / 10);
    return end_cell(put(put(point, '.'), static_cast<char>('0' + tenths % 10)));
  }
  RowWriter& boolean(bool value) { return cell(value ? true_ : false_); }
  /// Empty in CSV.
  RowWriter& null() { return cell(null_); }
  RowWriter& time(const std::optional<UnixMs>& value);

  /// A word of our own, under 4 KiB, which needs no escaping.
  RowWriter& word(std::string_view value) {
    return end_cell(put_quote(put(put_quote(begin_cell(value.size())), value)));
  }
  /// The same for a word that comes up in many rows: prepare it once, and give that to cell().
  Snippet prepare(std::string_view word) const;
  RowWriter& cell(const Snippet& prepared) { return end_cell(put(begin_cell(), prepared)); }
  /// A key or a value, in the key format.
  RowWriter& key(std::string_view bytes) { return encoded(bytes, key_format_); }
  /// Other text from outside, such as a file's name.
  RowWriter& text(std::string_view bytes) { return encoded(bytes, KeyFormat::escaped); }
  /// A cell that is already valid in the format, of any size.
  RowWriter& verbatim(std::string_view cell);

  void end_row() {
    next_ = put(next_, row_end_);
    next_lead_ = leads_.data();
    if (next_ >= full_) flush();
  }
  /// Must follow the last row.
  void flush();

  RowFormat format() const { return format_; }

 private:
  /// Past `full_` the buffer has room for a whole row of short cells, so those need no check.
  char* begin_cell() { return put(next_, *next_lead_++); }
  /// For a cell of up to `longest_word` bytes.
  char* begin_cell(std::size_t size) {
    if (static_cast<std::ptrdiff_t>(size) >= full_ - next_) flush();
    return begin_cell();
  }
  RowWriter& end_cell(char* end) {
    next_ = end;
    return *this;
  }
  static char* put(char* at, char c) { return &(*at = c) + 1; }
  static char* put(char* at, std::string_view text) { return at + text.copy(at, text.size()); }
  static char* put(char* at, const Snippet& snippet) {
    const std::size_t size = snippet.size;
    std::memcpy(at, snippet.text.data(), snippet.text.size());
    return at + size;
  }
  static char* put_number(char* at, std::uint64_t value) {
    if (value >= small_numbers.size()) return put_large_number(at, value);
    const std::array<char, 4> digits = small_numbers[value];
    std::memcpy(at, digits.data(), digits.size());
    return at + digits.back();
  }
  static char* put_large_number(char* at, std::uint64_t value);
  char* put_quote(char* at) const { return is_json_ ? put(at, '"') : at; }
  RowWriter& encoded(std::string_view bytes, KeyFormat format);

  static constexpr std::size_t longest_word = 4096;
  /// Each number's digits, and in the last byte how many there are.
  static const std::array<std::array<char, 4>, 1000> small_numbers;

  ByteSink* document_;
  RowFormat format_;
  bool is_json_;
  KeyFormat key_format_;
  std::vector<Snippet> leads_;
  const Snippet* next_lead_ = nullptr;
  Snippet true_{"true"};
  Snippet false_{"false"};
  Snippet null_;
  Snippet row_end_;
  std::vector<char> buffer_;
  char* next_;
  char* full_;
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
