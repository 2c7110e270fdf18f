#include "jobs/audit/csv_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/base/utf16.hpp"

namespace rdbkit::jobs {
namespace {

constexpr std::string_view no_break_space = "\xC2\xA0";

struct CsvRecord {
  std::vector<std::string> cells{1};
  std::uint64_t line_ends = 0;
  bool is_ended = false;
  bool has_open_quote = false;
};

/// Without spaces at its ends, nor the Ctrl-Z with which DOS ends a file.
std::string_view trimmed_cell(std::string_view cell) {
  for (std::size_t before = 0; std::exchange(before, cell.size()) != cell.size();) {
    for (const std::string_view space : {{" "}, {"\t"}, {"\x1A"}, no_break_space}) {
      if (cell.starts_with(space)) cell.remove_prefix(space.size());
      if (cell.ends_with(space)) cell.remove_suffix(space.size());
    }
  }
  return cell;
}

bool is_blank_cell(const std::string& cell) { return trimmed_cell(cell).empty(); }

CsvRecord read_csv_record(ByteReader& input, char delimiter) {
  CsvRecord record;
  while (!record.is_ended && !input.at_end()) {
    const char c = input.take(1)[0];
    std::string& cell = record.cells.back();
    if (c == '\r' && input.peek(1).starts_with('\n')) continue;
    const bool ends_line = c == '\r' || c == '\n';
    record.line_ends += ends_line ? 1 : 0;
    if (record.has_open_quote) {
      const bool is_doubled = c == '"' && input.peek(1).starts_with('"');
      if (is_doubled) input.skip(1);
      record.has_open_quote = c != '"' || is_doubled;
      if (record.has_open_quote) cell += c;
    } else if (c == '"' && is_blank_cell(cell)) {
      record.has_open_quote = true;
      cell.clear();
    } else if (c == delimiter) {
      record.cells.emplace_back();
    } else if (ends_line) {
      record.is_ended = true;
    } else {
      cell += c;
    }
  }
  return record;
}

/// "size_in_bytes" for " Size in bytes".
std::string column_name_in(std::string_view cell) {
  std::string name = to_lower(trimmed_cell(cell));
  std::ranges::replace_if(
      name, [](char c) { return c == ' ' || c == '-'; }, '_');
  return name;
}

/// Says what kind of file this is instead of a CSV, if its first bytes tell.
std::string_view what_is_no_csv(std::string_view start) {
  if (start.empty()) return "it is empty";
  if (start.starts_with("PK\3\4") || start.starts_with("\xD0\xCF\x11\xE0")) {
    return "it is a workbook or an archive, and must be saved as CSV";
  }
  if (start.starts_with('[') || start.starts_with('{')) return "it is JSON, not CSV";
  if (start.find('\0') == std::string_view::npos) return "";
  return "it is binary, or UTF-16 without a byte-order mark, and must be saved as CSV in UTF-8";
}

/// "1234567" for "1,234,567". Whole numbers are expected, so "1.000" is a thousand.
std::string without_grouping(std::string_view text) {
  const std::size_t lead = text.find_first_not_of("0123456789");
  if (lead == 0 || lead > 3 || text.starts_with('0')) return std::string{text};
  for (const std::string_view mark :
       {{","}, {"."}, {" "}, {"'"}, {"\xE2\x80\x99"}, {"\xE2\x80\xAF"}, no_break_space}) {
    std::string digits{text.substr(0, lead)};
    std::string_view rest = text.substr(lead);
    while (rest.starts_with(mark)) {
      const std::string_view after = rest.substr(mark.size());
      if (std::min(after.find_first_not_of("0123456789"), after.size()) != 3) break;
      if (after.size() > 3 && to_lower(after[3]) == 'e') break;
      digits += after.substr(0, 3);
      rest = after.substr(3);
    }
    if (digits.size() > lead) return digits.append(rest);
  }
  return std::string{text};
}

}  // namespace

CsvReader::CsvReader(const std::filesystem::path& path, std::vector<std::string> columns)
    : file_(path), columns_(std::move(columns)) {
  choose_encoding();
  find_header();
}

void CsvReader::choose_encoding() {
  if (input_->peek(3).starts_with("\xEF\xBB\xBF")) return input_->skip(3);
  if (!starts_with_utf16_mark(input_->peek(2))) return;
  decoded_ = utf8_from_utf16(input_->peek(SIZE_MAX), file_.facts().name);
  input_ = &decoded_reader_.emplace(decoded_);
}

void CsvReader::find_header() {
  constexpr std::size_t searched_bytes = 16 * kib;
  const std::string_view start = input_->peek(searched_bytes).substr(0, searched_bytes);
  std::vector<std::string> fewest_lacking = columns_;
  for (std::size_t at = 0; at < start.size();) {
    const std::size_t end = std::min(start.find_first_of("\r\n", at), start.size());
    const std::string_view line = start.substr(at, end - at);
    at = std::min(end + (start.substr(end).starts_with("\r\n") ? 2 : 1), start.size());
    row_line_ = ++lines_read_;
    for (const char delimiter : {',', ';', '\t', '|'}) {
      ByteReader bytes{line};
      const std::vector<std::string> cells = read_csv_record(bytes, delimiter).cells;
      header_.clear();
      for (const std::string& cell : cells) header_.push_back(column_name_in(cell));
      std::vector<std::string> lacking = columns_;
      std::erase_if(lacking, [&](const auto& name) { return std::ranges::count(header_, name); });
      if (lacking.size() < fewest_lacking.size()) fewest_lacking = std::move(lacking);
      if (!fewest_lacking.empty()) continue;

      for (const std::string& name : columns_) {
        if (std::ranges::count(header_, name) > 1)
          throw error_in_line("two columns are called " + name);
        positions_.push_back(std::ranges::find(header_, name) - header_.begin());
        is_padded_ |= cells[positions_.back()].size() != name.size();
      }
      delimiter_ = delimiter;
      return input_->skip(at);
    }
  }
  std::string cause{what_is_no_csv(start)};
  if (cause.empty()) {
    cause = fmt::format("it has no {} called {}",
                        fewest_lacking == columns_ ? "header row with a column" : "column",
                        fmt::join(fewest_lacking, " or "));
  }
  throw Error{ErrorKind::damaged, cause}.in_file(file_.facts().name);
}

bool CsvReader::next_row() {
  while (!input_->at_end()) {
    CsvRecord record = read_csv_record(*input_, delimiter_);
    row_line_ = lines_read_ + 1;
    lines_read_ += record.line_ends;
    row_ = std::move(record.cells);
    if (record.has_open_quote) throw error_in_line("a quote is never closed");
    if (std::ranges::all_of(row_, is_blank_cell)) continue;
    if (std::ranges::equal(row_, header_, {}, column_name_in)) continue;

    // A spreadsheet may add or drop empty cells at the end of a row.
    while (row_.size() > header_.size() && is_blank_cell(row_.back())) row_.pop_back();
    const std::size_t fewest = record.is_ended ? std::ranges::max(positions_) + 1 : header_.size();
    if (row_.size() < fewest || row_.size() > header_.size()) {
      throw error_in_line(
          fmt::format("the header has {} cells, and this row has {}{}", header_.size(), row_.size(),
                      !record.is_ended && row_.size() < fewest ? ": is the file cut short?" : ""));
    }
    if (is_padded_) {
      for (std::string& cell : row_) cell = std::string{trimmed_cell(cell)};
    }
    return true;
  }
  return false;
}

const std::string& CsvReader::text(std::size_t column) const {
  const std::string& cell = row_[positions_[column]];
  if (is_utf8(cell)) return cell;
  throw bad_cell(column, "is not UTF-8").with_advice("save the file as \"CSV UTF-8\"");
}

std::optional<std::uint64_t> CsvReader::whole_number(std::size_t column) const {
  std::string number = without_grouping(trimmed_cell(text(column)));
  if (number.empty()) return std::nullopt;
  if (const auto exact = parse_unsigned(number)) return exact;
  std::ranges::replace(number, ',', '.');
  const auto value = parse_double(number);
  if (value && *value >= 0 && *value < 0x1p64 && *value == std::floor(*value)) {
    return static_cast<std::uint64_t>(*value);
  }
  throw bad_cell(column, "is not a whole number");
}

Error CsvReader::bad_cell(std::size_t column, std::string_view problem) const {
  return error_in_line(
      fmt::format("{} {} {}", columns_[column], quote(row_[positions_[column]]), problem));
}

Error CsvReader::error_in_line(const std::string& cause) const {
  return Error{ErrorKind::damaged, fmt::format("line {}: {}", row_line_, cause)}.in_file(
      file_.facts().name);
}

}  // namespace rdbkit::jobs
