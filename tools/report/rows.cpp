#include "tools/report/rows.hpp"

#include <fmt/format.h>

#include <cerrno>
#include <stdexcept>
#include <utility>

#include "rdbkit/error.hpp"
#include "tools/report/readable.hpp"

namespace rdbkit::tools {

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

RowWriter::RowWriter(ByteSink& document, RowFormat format, ColumnNames columns,
                     KeyFormat key_format)
    : out_(document), format_(format), is_json_(format != RowFormat::csv), key_format_(key_format) {
  for (const std::string_view name : columns) {
    std::string text = leads_.empty() ? "" : ",";
    if (leads_.empty() && is_json_) text = format == RowFormat::json ? ",\n{" : "{";
    if (is_json_) text += fmt::format("\"{}\":", name);
    Lead& lead = leads_.emplace_back();
    lead.size = text.copy(lead.text.data(), lead.text.size());
    if (lead.size != text.size()) throw std::length_error("a column's name is too long");
  }
}

RowWriter& RowWriter::decimal(double value, unsigned decimals) {
  std::uint64_t scale = 1;
  for (unsigned i = 0; i < decimals; ++i) scale *= 10;
  auto rest = static_cast<std::uint64_t>(std::min(value * static_cast<double>(scale) + 0.5, 1e19));
  std::array<char, 24> digits{};
  char* const end = digits.data() + digits.size();
  char* first = end;
  for (unsigned place = 0; rest != 0 || place <= decimals; ++place, rest /= 10) {
    if (place == decimals && place != 0) *--first = '.';
    *--first = static_cast<char>('0' + rest % 10);
  }
  return literal({first, end});
}

RowWriter& RowWriter::time(std::optional<UnixMs> value) {
  if (!value) return null();
  return end_cell(put_quote(write_iso_time(put_quote(begin_cell(32)), *value)));
}

RowWriter& RowWriter::verbatim(std::string_view cell) {
  literal("");
  out_.write(cell);
  return *this;
}

RowWriter& RowWriter::encoded(std::string_view bytes, KeyFormat format) {
  if (format == KeyFormat::escaped && bytes.size() < 4 * kib && needs_no_escaping(bytes)) {
    return word(bytes);
  }
  scratch_.clear();
  (is_json_ ? append_json_string : append_csv_field)(scratch_, bytes, format);
  return verbatim(scratch_);
}

}  // namespace rdbkit::tools
