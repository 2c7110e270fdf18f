#include "libcore/flow/key_filter.hpp"

#include <algorithm>
#include <utility>

#include "libcore/base/glob.hpp"
#include "libcore/flow/foreign_data.hpp"

namespace rdbkit {

bool selects_db(const KeySelection& selection, std::uint32_t db) {
  return selection.databases.empty() || std::ranges::count(selection.databases, db) != 0;
}

bool selects_type(const KeySelection& selection, ValueType type) {
  return selection.types.empty() || std::ranges::count(selection.types, type) != 0;
}

bool selects_name(const KeySelection& selection, std::string_view name) {
  const auto matches = [name](const std::string& pattern) { return glob_matches(pattern, name); };
  return (selection.patterns.empty() || std::ranges::any_of(selection.patterns, matches)) &&
         std::ranges::none_of(selection.excluded_patterns, matches);
}

bool selects_whole_databases(const KeySelection& selection) {
  return selection.types.empty() && selection.patterns.empty() &&
         selection.excluded_patterns.empty();
}

KeyFilter::KeyFilter(KeySelection selection, KeySink& next)
    : ForwardingSink(next), selection_(std::move(selection)) {}

void KeyFilter::key(const KeyHeader& header, ValueReader& value) {
  if (selects_db(selection_, header.db) && selects_type(selection_, header.type) &&
      selects_name(selection_, header.name)) {
    ForwardingSink::key(header, value);
  } else {
    ++filtered_keys_;
  }
}

void KeyFilter::foreign_data(const ForeignData& data) {
  const bool is_of_type =
      data.part_of ? selects_type(selection_, *data.part_of) : selection_.types.empty();
  if (is_of_type && selects_db(selection_, data.db) && selects_name(selection_, data.key)) {
    ForwardingSink::foreign_data(data);
  } else if (data.is_whole_key()) {
    ++filtered_keys_;
  }
}

void KeyFilter::size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) {
  // A hint for keys that never come would make a server allocate tables for them.
  if (selects_whole_databases(selection_) && selects_db(selection_, db)) {
    ForwardingSink::size_hint(db, keys, keys_with_deadline);
  }
}

}  // namespace rdbkit
