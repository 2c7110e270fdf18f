#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/io/input_file.hpp"

namespace rdbkit::jobs {

/// Reads named columns of a CSV file, also after a spreadsheet has saved it.
///
/// Cells may be divided by commas, semicolons, tabs or bars. The text may be UTF-8, or UTF-16 with
/// a byte-order mark. Rows above the header, empty rows, repeats of the header and other columns
/// are skipped. Every Error names the file, the line and the cause.
class CsvReader {
 public:
  /// Finds the header that has all of `columns`, which are in lower case with `_` between words.
  CsvReader(const std::filesystem::path& path, std::vector<std::string> columns);

  /// Returns false at the end.
  bool next_row();

  /// `column` is a position among the constructor's `columns`.
  const std::string& text(std::size_t column) const;
  /// Takes 1234 also as "1,234", "1.234", "1 234", "1234.00" or "1.234E+03". Empty for a blank
  /// cell.
  std::optional<std::uint64_t> whole_number(std::size_t column) const;

  /// An Error about a cell of the current row, which it quotes before `problem`.
  Error bad_cell(std::size_t column, std::string_view problem) const;

 private:
  void choose_encoding();
  void find_header();
  Error error_in_line(const std::string& cause) const;

  InputFile file_;
  std::string decoded_;
  std::optional<ByteReader> decoded_reader_;
  ByteReader* input_ = &file_.reader();

  std::vector<std::string> columns_;
  std::vector<std::size_t> positions_;
  std::vector<std::string> header_;
  char delimiter_ = ',';
  /// The header has spaces around its cells, so those around other cells are padding too. Otherwise
  /// they are part of the cell.
  bool is_padded_ = false;

  std::vector<std::string> row_;
  std::uint64_t row_line_ = 0;
  std::uint64_t lines_read_ = 0;
};

}  // namespace rdbkit::jobs
