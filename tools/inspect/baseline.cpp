#include "tools/inspect/baseline.hpp"

#include <algorithm>
#include <vector>

#include "libcore/base/numbers.hpp"
#include "libcore/io/input_file.hpp"

namespace rdbkit::tools {
namespace {

using CsvRecord = std::vector<std::string>;

/// The next record that is not a blank line, or an empty one at the end.
CsvRecord read_csv_record(ByteReader& input) {
  CsvRecord fields(1);
  for (bool in_quotes = false; !input.at_end();) {
    const char c = input.take(1)[0];
    if (c == '"' && in_quotes && input.peek(1).starts_with('"')) {
      fields.back() += input.take(1);
    } else if (c == '"') {
      in_quotes = !in_quotes;
    } else if (in_quotes || (c != ',' && c != '\r' && c != '\n')) {
      fields.back() += c;
    } else if (c == ',') {
      fields.emplace_back();
    } else if (fields != CsvRecord(1)) {
      break;
    }
  }
  return fields == CsvRecord(1) ? CsvRecord{} : fields;
}

Error bad_baseline(const ByteReader& input, const std::string& cause) {
  return input.error(ErrorKind::damaged, cause)
      .with_advice("a baseline is the output of bigkeys --format csv, in the same --key-format");
}

std::string baseline_entry(std::uint64_t db, std::string_view name) {
  return (std::to_string(db) + ' ').append(name);
}

}  // namespace

Baseline::Baseline(const std::filesystem::path& csv, KeyFormat key_format) {
  InputFile file(csv);
  ByteReader& input = file.reader();
  constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
  if (input.peek(byte_order_mark.size()).starts_with(byte_order_mark))
    input.skip(byte_order_mark.size());

  const CsvRecord header = read_csv_record(input);
  const auto column = [&](const std::string& name) {
    const auto found = std::ranges::find(header, name);
    if (found == header.end()) throw bad_baseline(input, "it has no column called " + name);
    return static_cast<std::size_t>(found - header.begin());
  };
  const std::size_t db_column = column("database");
  const std::size_t key_column = column("key");
  const std::size_t size_column = column("size_in_bytes");
  const std::size_t effort_column = column("free_effort");

  for (CsvRecord row = read_csv_record(input); !row.empty(); row = read_csv_record(input)) {
    if (row.size() != header.size()) throw bad_baseline(input, "a row has too few or many columns");
    const auto db = parse_unsigned(row[db_column]);
    const auto name = key_from_text(row[key_column], key_format);
    const auto size = parse_unsigned(row[size_column]);
    if (!db || !name || !size)
      throw bad_baseline(input, "a row has no valid database, key or size");
    Earlier& earlier = keys_[baseline_entry(*db, *name)];
    earlier.size = std::max(earlier.size, *size);
    earlier.effort = std::max(earlier.effort, parse_unsigned(row[effort_column]).value_or(1));
  }
}

bool Baseline::is_news(std::string_view name, const rdb::KeyFigures& key) const {
  const auto earlier = keys_.find(baseline_entry(key.db, name));
  if (earlier == keys_.end()) return true;
  return key.loaded.size_in_bytes / 2 >= earlier->second.size ||
         key.loaded.free_effort.value_or(1) / 2 >= earlier->second.effort;
}

}  // namespace rdbkit::tools
