#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "rdbkit/big_keys.hpp"
#include "rdbkit/key_format.hpp"
#include "tools/cli/invocation.hpp"
#include "tools/report/table.hpp"

namespace rdbkit::tools {

/// Lays out a result for people, as blocks with a blank line between them.
class Screen {
 public:
  explicit Screen(const Invocation& invocation);

  void paragraph(std::string_view text);
  /// Lines of a name and its value, aligned.
  void facts(const std::vector<std::pair<std::string, std::string>>& facts);
  Table make_table(std::vector<TableColumn> columns) const;
  /// `title` and `footnote` may be empty.
  void table(std::string_view title, Table& table, std::string_view footnote = {});
  /// `total` counts the keys that are not shown as well.
  void big_keys(std::string_view title, std::span<const BigKey> keys, std::uint64_t total,
                const Reading& reading, std::string_view where_the_rest_is);
  void advice(const std::vector<Phrase>& advice);

  bool is_narrower_than(unsigned columns) const { return columns_ != 0 && columns_ < columns; }
  std::string key(std::string_view name) const { return key_text(name, key_format_); }

 private:
  std::ostream& next_block();

  std::ostream* out_;
  unsigned columns_;
  std::size_t prose_width_;
  KeyFormat key_format_;
  bool is_empty_ = true;
};

/// "... and 12 more: `where`", or nothing if all were shown.
std::string more_rows(std::uint64_t total, std::uint64_t shown, std::string_view where);

/// What a table shows unless --top says otherwise.
inline constexpr std::uint64_t default_table_rows = 20;

}  // namespace rdbkit::tools
