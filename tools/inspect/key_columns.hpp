#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "jobs/audit/audited_key.hpp"
#include "tools/inspect/subcommand.hpp"

/// The columns of `keys` and `bigkeys`. Scripts depend on them: new ones are only ever appended.
namespace rdbkit::tools {

ColumnNames key_columns(const FormatChoice& format);

/// Writes the rows of one source's keys. It has its cache lines to itself, for the sake of a thread
/// that does nothing else.
class alignas(128) KeyRowWriter {
 public:
  KeyRowWriter(ByteSink& document, const FormatChoice& format, KeyFormat key_format);

  void set_source(std::string_view file_name);
  void write(std::string_view name, const jobs::KeyFigures& key);
  void flush() { rows_.flush(); }

 private:
  RowWriter rows_;
  bool rdbtools_;
  std::string source_cell_;
  /// By ValueType and by Encoding.
  std::vector<RowWriter::Snippet> types_;
  std::vector<RowWriter::Snippet> encodings_;
};

/// What TYPE answers: for a module's value, the name of its data type.
std::string type_name(const jobs::KeyFigures& key);

/// For a table: the effort after loading, and in brackets that as saved if it differs.
std::string readable_effort(const jobs::KeyFigures& key);
/// For a table: the time left, "expired" or "-".
std::string readable_ttl(const jobs::KeyFigures& key, UnixMs now);

}  // namespace rdbkit::tools
