#include "jobs/audit/baseline.hpp"

#include <algorithm>

#include "jobs/audit/csv_reader.hpp"
#include "libcore/base/key_text.hpp"
#include "libcore/base/phrase_format.hpp"

namespace rdbkit::jobs {
namespace {

std::string baseline_entry(std::uint64_t db, std::string_view name) {
  return (std::to_string(db) + ' ').append(name);
}

}  // namespace

Baseline::Baseline(const std::filesystem::path& csv, KeyFormat key_format) {
  enum Column { db_column, key_column, size_column, effort_column };
  try {
    CsvReader rows{csv, {"database", "key", "size_in_bytes", "free_effort"}};
    while (rows.next_row()) {
      const auto db = rows.whole_number(db_column);
      const auto size = rows.whole_number(size_column);
      if (!db || !size) throw rows.bad_cell(db ? size_column : db_column, "is empty");
      const auto name = key_from_text(rows.text(key_column), key_format);
      if (!name) {
        throw rows.bad_cell(key_column, key_format == KeyFormat::hex
                                            ? "is not hexadecimal"
                                            : "has a backslash that starts no \\xHH");
      }
      Earlier& earlier = keys_[baseline_entry(*db, *name)];
      earlier.size = std::max(earlier.size, *size);
      earlier.effort = std::max(earlier.effort, rows.whole_number(effort_column).value_or(1));
    }
  } catch (Error& error) {
    if (error.kind() == ErrorKind::damaged) {
      error.with_advice(
          phrase("a baseline is the CSV of an earlier search for big keys, in the same {}",
                 Remedy::key_format));
    }
    throw;
  }
}

bool Baseline::is_news(std::string_view name, const KeyFigures& key) const {
  const auto earlier = keys_.find(baseline_entry(key.db, name));
  if (earlier == keys_.end()) return true;
  return key.loaded.size_in_bytes / 2 >= earlier->second.size ||
         key.loaded.free_effort.value_or(1) / 2 >= earlier->second.effort;
}

}  // namespace rdbkit::jobs
