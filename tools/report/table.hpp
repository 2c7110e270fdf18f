#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace rdbkit::tools {

struct TableColumn {
  enum class Kind {
    label,    ///< Aligned left.
    figure,   ///< Aligned right.
    elastic,  ///< Aligned left, and shortened on a narrow terminal.
  };

  std::string heading;
  Kind kind = Kind::figure;
  /// If above 0, a narrow terminal may lose the column. The highest goes first.
  int dispensable = 0;
};

/// Rows for people: aligned, and no wider than the terminal.
class Table {
 public:
  /// With a `terminal_width` of 0, as for a pipe, nothing is shortened or left out.
  Table(std::vector<TableColumn> columns, unsigned terminal_width);

  /// One cell for each column; any further ones are ignored. Users' text must have been made
  /// printable.
  void add_row(std::vector<std::string> cells);
  std::size_t row_count() const { return rows_.size(); }

  /// Lays out the rows and forgets them. Only the first call gives the headings, and later ones
  /// keep its columns, so a long listing can be printed in batches.
  std::string take_text();

 private:
  void fit_to_terminal();
  std::size_t total_width() const;
  void shrink_elastic_columns(std::size_t least);
  void append_row(std::string& out, const std::vector<std::string>& cells) const;

  std::vector<TableColumn> columns_;
  unsigned terminal_width_;
  std::vector<std::vector<std::string>> rows_;
  /// 0 for a column that is left out. Empty before the first take_text().
  std::vector<std::size_t> widths_;
};

/// A bar of up to `width` columns for `value` out of `largest`. Any value above 0 is visible.
std::string bar(double value, double largest, std::size_t width);

}  // namespace rdbkit::tools
