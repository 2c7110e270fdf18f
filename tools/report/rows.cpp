#include "tools/report/rows.hpp"

#include <fmt/format.h>

#include <cerrno>
#include <charconv>
#include <stdexcept>
#include <utility>

#include "libcore/base/bytes.hpp"
#include "libcore/base/readable.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::tools {
namespace {

constexpr std::size_t row_batch_bytes = 128 * kib;
/// A lead and a cell that is a snippet, a number or a time.
constexpr std::size_t short_cell_bytes = 2 * sizeof(RowWriter::Snippet::text);

}  // namespace

void StreamSink::write(std::string_view bytes) {
  errno = 0;
  if (stream_->write(bytes.data(), static_cast<std::streamsize>(bytes.size()))) return;
  throw Error::from_errno(errno == 0 ? EIO : errno, "write", "standard output");
}

RowDocument::RowDocument(std::ostream& out, RowFormat format, ColumnNames columns)
    : out_(out), format_(format) {
  if (format == RowFormat::csv) opening_ = fmt::format("{}\n", fmt::join(columns, ","));
  if (format == RowFormat::json) opening_ = "[";
}

void RowDocument::write(std::string_view rows) {
  if (rows.empty()) return;
  if (!std::exchange(has_rows_, true)) {
    out_.write(opening_);
    // Each JSON row starts with a comma, since its writer cannot know whether it is the first.
    if (format_ == RowFormat::json) rows.remove_prefix(1);
  }
  out_.write(rows);
}

void RowDocument::finish() {
  if (!has_rows_) out_.write(opening_);
  if (format_ == RowFormat::json) out_.write(has_rows_ ? "\n]\n" : "]\n");
}

constinit const std::array<std::array<char, 4>, 1000> RowWriter::small_numbers = [] {
  std::array<std::array<char, 4>, 1000> numbers{};
  for (std::size_t value = 0; value < numbers.size(); ++value) {
    const std::size_t size = value < 10 ? 1 : value < 100 ? 2 : 3;
    numbers[value].back() = static_cast<char>(size);
    for (std::size_t at = size, rest = value; at-- > 0; rest /= 10) {
      numbers[value][at] = static_cast<char>('0' + rest % 10);
    }
  }
  return numbers;
}();

RowWriter::Snippet::Snippet(std::string_view from) : size(from.copy(text.data(), text.size())) {
  if (size != from.size()) throw std::length_error("a column's name or word is too long");
}

RowWriter::RowWriter(ByteSink& document, RowFormat format, ColumnNames columns,
                     KeyFormat key_format)
    : document_(&document),
      format_(format),
      is_json_(format != RowFormat::csv),
      key_format_(key_format),
      null_(is_json_ ? "null" : ""),
      row_end_(std::string(is_json_ ? "}" : "") + (format == RowFormat::json ? "" : "\n")),
      buffer_(row_batch_bytes + (columns.size() + 1) * short_cell_bytes),
      next_(buffer_.data()),
      full_(next_ + row_batch_bytes) {
  for (const std::string_view name : columns) {
    std::string text = leads_.empty() ? "" : ",";
    if (leads_.empty() && is_json_) text = format == RowFormat::json ? ",\n{" : "{";
    if (is_json_) text += fmt::format("\"{}\":", name);
    leads_.emplace_back(text);
  }
  next_lead_ = leads_.data();
}

RowWriter::Snippet RowWriter::prepare(std::string_view word) const {
  return is_json_ ? Snippet(fmt::format("\"{}\"", word)) : Snippet(word);
}

void RowWriter::flush() {
  const char* const end = std::exchange(next_, buffer_.data());
  if (end != next_) document_->write({next_, end});
}

char* RowWriter::put_large_number(char* at, std::uint64_t value) {
  return std::to_chars(at, at + 20, value).ptr;
}

RowWriter& RowWriter::time(const std::optional<UnixMs>& value) {
  if (!value) return null();
  return end_cell(put_quote(write_iso_time(put_quote(begin_cell()), *value)));
}

RowWriter& RowWriter::verbatim(std::string_view cell) {
  if (cell.size() < longest_word) return end_cell(put(begin_cell(cell.size()), cell));
  end_cell(begin_cell()).flush();
  document_->write(cell);
  return *this;
}

RowWriter& RowWriter::encoded(std::string_view bytes, KeyFormat format) {
  if (format != KeyFormat::hex && bytes.size() < longest_word && needs_no_escaping(bytes)) {
    return word(bytes);
  }
  scratch_.clear();
  (is_json_ ? append_json_string : append_csv_field)(scratch_, bytes, format);
  return verbatim(scratch_);
}

}  // namespace rdbkit::tools
