#include "tools/inspect/key_columns.hpp"

#include "libcore/base/readable.hpp"

namespace rdbkit::tools {
namespace {

constexpr std::string_view all_key_columns[] = {"database",
                                                "type",
                                                "key",
                                                "size_in_bytes",
                                                "encoding",
                                                "num_elements",
                                                "len_largest_element",
                                                "expiry",
                                                "expired",
                                                "free_effort",
                                                "lazy_free",
                                                "saved_encoding",
                                                "saved_free_effort",
                                                "blocking_us",
                                                "idle_seconds",
                                                "lfu_counter",
                                                "file_bytes",
                                                "source"};
constexpr std::size_t rdbtools_column_count = 8;

/// redis-rdb-tools knows strings by one name, and every packed form as a ziplist.
std::string_view rdbtools_encoding(const KeyFigures& key) {
  if (key.type == ValueType::string) return "string";
  if (key.type == ValueType::module) return "module";
  if (key.type == ValueType::stream) return "listpack";
  const Encoding encoding = key.loaded.encoding;
  const bool is_packed = encoding == Encoding::listpack || encoding == Encoding::listpackex;
  return is_packed ? "ziplist" : name_of(encoding);
}

ColumnNames key_columns(const FormatChoice& format) {
  const ColumnNames all(all_key_columns);
  return format.rdbtools ? all.first(rdbtools_column_count) : all;
}

}  // namespace

KeyRowWriter::KeyRowWriter(std::ostream& out, const FormatChoice& format, KeyFormat key_format)
    : document_(out, format.rows.value(), key_columns(format)),
      rows_(document_, format.rows.value(), key_columns(format), key_format),
      rdbtools_(format.rdbtools) {
  for (const ValueType type : all_value_types) {
    types_.push_back(
        rows_.prepare(rdbtools_ && type == ValueType::zset ? "sortedset" : name_of(type)));
  }
  for (const Encoding encoding : all_encodings) {
    encodings_.push_back(rows_.prepare(name_of(encoding)));
  }
}

void KeyRowWriter::begin_source(const SourceFacts& source) {
  source_cell_.clear();
  const auto append = rows_.format() == RowFormat::csv ? append_csv_field : append_json_string;
  append(source_cell_, source.name, KeyFormat::escaped);
}

[[gnu::flatten]] void KeyRowWriter::key(std::string_view name, const KeyFigures& key) {
  rows_.number(key.db);
  if (key.type == ValueType::module && !rdbtools_) {
    rows_.text(key.module.name());
  } else {
    rows_.cell(types_[static_cast<std::size_t>(key.type)]);
  }
  rows_.key(name).number(key.loaded.size_in_bytes);
  if (key.is_carried && !rdbtools_) {
    rows_.word("unknown").null().null();
  } else {
    rdbtools_ ? rows_.word(rdbtools_encoding(key))
              : rows_.cell(encodings_[static_cast<std::size_t>(key.loaded.encoding)]);
    rows_.number(key.elements).number(key.largest_element);
  }
  rows_.time(key.deadline);
  if (rdbtools_) return rows_.end_row();

  rows_.boolean(key.expired).number(key.loaded.free_effort);
  key.loaded.lazy_free ? rows_.boolean(*key.loaded.lazy_free) : rows_.word("unknown");
  rows_.cell(encodings_[static_cast<std::size_t>(key.saved.encoding)])
      .number(key.saved.free_effort);
  rows_.decimal(key.loaded.blocking_us).number(key.idle_seconds).number(key.lfu_counter);
  rows_.number(key.file_bytes).verbatim(source_cell_).end_row();
}

void KeyRowWriter::finish() {
  rows_.flush();
  document_.finish();
}

std::string type_name(ValueType type, ModuleId module) {
  return type == ValueType::module ? module.name() : std::string(name_of(type));
}

std::string encoding_name(const KeyFigures& key) {
  return key.is_carried ? "unknown" : std::string(name_of(key.loaded.encoding));
}

std::string readable_elements(const KeyFigures& key) {
  return key.is_carried ? "unknown" : readable_count(key.elements);
}

std::string readable_memory(const KeyFigures& key) {
  return key.is_carried ? "unknown" : readable_size(key.loaded.size_in_bytes);
}

std::string readable_effort(const KeyFigures& key) {
  if (!key.loaded.free_effort) return "unknown";
  std::string loaded = readable_count(*key.loaded.free_effort);
  if (!key.saved.free_effort || key.saved.free_effort == key.loaded.free_effort) return loaded;
  return loaded + " (" + readable_count(*key.saved.free_effort) + ")";
}

std::string readable_ttl(const KeyFigures& key, UnixMs now) {
  if (!key.deadline) return "-";
  if (key.expired) return "expired";
  return readable_duration_us((static_cast<double>(*key.deadline) - static_cast<double>(now)) *
                              1000);
}

}  // namespace rdbkit::tools
