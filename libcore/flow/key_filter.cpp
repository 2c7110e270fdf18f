#include "libcore/flow/key_filter.hpp"

#include <algorithm>
#include <utility>

#include "libcore/base/glob.hpp"

namespace rdbkit {

bool KeySelection::selects_db(std::uint32_t db) const {
  return databases.empty() || std::find(databases.begin(), databases.end(), db) != databases.end();
}

bool KeySelection::selects_type(ValueType type) const {
  return types.empty() || std::find(types.begin(), types.end(), type) != types.end();
}

bool KeySelection::selects_name(std::string_view name) const {
  const auto matches = [name](const std::string& pattern) { return glob_matches(pattern, name); };
  return (patterns.empty() || std::any_of(patterns.begin(), patterns.end(), matches)) &&
         std::none_of(excluded_patterns.begin(), excluded_patterns.end(), matches);
}

KeyFilter::KeyFilter(KeySelection selection, KeySink& next)
    : ForwardingSink(next), selection_(std::move(selection)) {}

void KeyFilter::key(const KeyHeader& header, ValueReader& value) {
  if (selection_.selects(header)) {
    ForwardingSink::key(header, value);
  } else {
    ++filtered_keys_;
  }
}

void KeyFilter::size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) {
  // A hint for keys that never come would make a server allocate tables for them.
  if (selection_.selects_whole_databases() && selection_.selects_db(db)) {
    ForwardingSink::size_hint(db, keys, keys_with_deadline);
  }
}

}  // namespace rdbkit
