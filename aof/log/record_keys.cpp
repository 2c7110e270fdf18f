#include "aof/log/record_keys.hpp"

#include <algorithm>
#include <cstdint>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/profile/command_facts.hpp"

namespace rdbkit::aof {
namespace {

void add_counted_keys(Words words, std::size_t count_at, std::vector<std::string_view>& keys) {
  if (count_at == 0 || count_at >= words.size()) return;
  const Words rest = words.subspan(count_at + 1);
  const Words counted =
      rest.first(std::min(rest.size(), parse_unsigned(words[count_at]).value_or(0)));
  keys.insert(keys.end(), counted.begin(), counted.end());
}

void add_keys_of_store_options(Words words, std::vector<std::string_view>& keys) {
  for (std::size_t i = 2; i + 1 < words.size(); ++i) {
    if (equals_ignoring_case(words[i], "store") || equals_ignoring_case(words[i], "storedist")) {
      keys.push_back(words[++i]);
    }
  }
}

}  // namespace

std::vector<std::string_view> keys_of(const Record& record, const CommandNames& names) {
  const auto size = static_cast<std::int64_t>(record.words.size());
  const CommandFacts* facts = names.facts_of(record);
  const KeyPositions positions = facts != nullptr ? facts->keys : one_key;
  const std::int64_t last = positions.last < 0 ? size + positions.last : positions.last;
  std::vector<std::string_view> keys;
  for (std::int64_t i = positions.first; i > 0 && i <= last && i < size; i += positions.step) {
    keys.push_back(record.words[static_cast<std::size_t>(i)]);
  }
  add_counted_keys(record.words, static_cast<std::size_t>(positions.count_at), keys);
  if (positions.has_store_option) add_keys_of_store_options(record.words, keys);
  return keys;
}

std::optional<ValueType> type_of_keys(const Record& record) {
  if (record.command == nullptr) return ValueType::module;
  return record.command->type;
}

}  // namespace rdbkit::aof
