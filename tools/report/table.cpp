#include "tools/report/table.hpp"

#include <algorithm>
#include <cmath>

#include "libcore/base/text_layout.hpp"

namespace rdbkit::tools {
namespace {

constexpr std::size_t column_gap = 2;
/// Columns are left out before a key gets less than this.
constexpr std::size_t comfortable_key_width = 28;
constexpr std::size_t least_key_width = 10;
/// A longer cell overflows its column rather than padding every other row.
constexpr std::size_t widest_aligned_cell = 80;

}  // namespace

Table::Table(std::vector<TableColumn> columns, unsigned terminal_width)
    : columns_(std::move(columns)), terminal_width_(terminal_width) {}

void Table::add_row(std::vector<std::string> cells) { rows_.push_back(std::move(cells)); }

std::string Table::take_text() {
  std::string out;
  if (widths_.empty()) {
    std::vector<std::string> headings;
    headings.reserve(columns_.size());
    for (const TableColumn& column : columns_) headings.push_back(column.heading);
    rows_.insert(rows_.begin(), std::move(headings));
    widths_.resize(columns_.size(), 1);
    for (const auto& row : rows_) {
      for (std::size_t i = 0; i < columns_.size(); ++i) {
        widths_[i] = std::max(widths_[i], std::min(display_width(row.at(i)), widest_aligned_cell));
      }
    }
    if (terminal_width_ != 0) fit_to_terminal();
  }
  for (const auto& row : rows_) append_row(out, row);
  rows_.clear();
  return out;
}

void Table::fit_to_terminal() {
  std::vector<std::size_t> natural = widths_;
  shrink_elastic_columns(comfortable_key_width);
  while (total_width() > terminal_width_) {
    const auto least_needed = std::ranges::max_element(columns_, {}, &TableColumn::dispensable);
    if (least_needed->dispensable == 0) break;
    least_needed->dispensable = 0;
    natural[least_needed - columns_.begin()] = 0;
    widths_ = natural;
    shrink_elastic_columns(comfortable_key_width);
  }
  shrink_elastic_columns(least_key_width);
}

std::size_t Table::total_width() const {
  std::size_t total = 0;
  for (const std::size_t width : widths_) total += width == 0 ? 0 : width + column_gap;
  return total - column_gap;
}

void Table::shrink_elastic_columns(std::size_t least) {
  for (std::size_t i = columns_.size(); i-- > 0 && total_width() > terminal_width_;) {
    if (columns_[i].kind != TableColumn::Kind::elastic || widths_[i] <= least) continue;
    widths_[i] -= std::min(widths_[i] - least, total_width() - terminal_width_);
  }
}

void Table::append_row(std::string& out, const std::vector<std::string>& cells) const {
  const std::size_t start = out.size();
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    if (widths_[i] == 0) continue;
    const TableColumn::Kind kind = columns_[i].kind;
    // The last column may take whatever room the terminal has left.
    const std::size_t spare =
        terminal_width_ - std::min<std::size_t>(terminal_width_, total_width());
    const std::size_t room = widths_[i] + (i + 1 == columns_.size() ? spare : 0);
    const bool may_shorten = kind == TableColumn::Kind::elastic && terminal_width_ != 0;
    const std::string cell = may_shorten ? shorten(cells.at(i), room) : cells.at(i);
    const std::size_t padding = widths_[i] - std::min(widths_[i], display_width(cell));
    const std::size_t before = kind == TableColumn::Kind::figure ? padding : 0;
    out.append(before, ' ').append(cell).append(padding - before + column_gap, ' ');
  }
  while (out.size() > start && out.back() == ' ') out.pop_back();
  out += '\n';
}

std::string bar(double value, double largest, std::size_t width) {
  if (value <= 0) return "";
  const double length = std::round(value / largest * static_cast<double>(width));
  return length < 1 ? "." : std::string(static_cast<std::size_t>(length), '#');
}

}  // namespace rdbkit::tools
