#include "aof/log/record_keys.hpp"

#include <algorithm>
#include <array>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/commands/families.hpp"

namespace rdbkit::aof {
namespace {

struct TypedFamily {
  CommandFamily (*commands)();
  ValueType type;
};

constexpr std::array typed_families{
    TypedFamily{string_commands, ValueType::string},
    TypedFamily{counter_commands, ValueType::string},
    TypedFamily{substring_commands, ValueType::string},
    TypedFamily{bitmap_commands, ValueType::string},
    TypedFamily{hyperloglog_commands, ValueType::string},
    TypedFamily{list_commands, ValueType::list},
    TypedFamily{set_commands, ValueType::set},
    TypedFamily{sorted_set_commands, ValueType::zset},
    TypedFamily{sorted_set_range_commands, ValueType::zset},
    TypedFamily{sorted_set_algebra_commands, ValueType::zset},
    TypedFamily{geo_commands, ValueType::zset},
    TypedFamily{geo_search_commands, ValueType::zset},
    TypedFamily{hash_commands, ValueType::hash},
    TypedFamily{field_deadline_commands, ValueType::hash},
    TypedFamily{stream_add_commands, ValueType::stream},
    TypedFamily{stream_edit_commands, ValueType::stream},
    TypedFamily{stream_group_commands, ValueType::stream},
    TypedFamily{array_commands, ValueType::array},
};

void add_counted_keys(Words words, std::size_t count_at, std::vector<std::string_view>& keys) {
  if (count_at == 0 || count_at >= words.size()) return;
  const Words rest = words.subspan(count_at + 1);
  const Words counted =
      rest.first(std::min(rest.size(), parse_unsigned(words[count_at]).value_or(0)));
  keys.insert(keys.end(), counted.begin(), counted.end());
}

/// SORT and the old geo searches name their destination after an option.
void add_stored_key(const Record& record, std::vector<std::string_view>& keys) {
  if (record.command->name != "sort" && !record.command->name.starts_with("georadius")) return;
  for (std::size_t i = 2; i + 1 < record.words.size(); ++i) {
    const std::string_view word = record.words[i];
    if (equals_ignoring_case(word, "store") || equals_ignoring_case(word, "storedist")) {
      keys.push_back(record.words[++i]);
    }
  }
}

}  // namespace

std::vector<std::string_view> keys_of(const Record& record) {
  const auto size = static_cast<std::int64_t>(record.words.size());
  const KeyPositions positions = record.command != nullptr ? record.command->keys : one_key;
  const std::int64_t last = positions.last < 0 ? size + positions.last : positions.last;
  std::vector<std::string_view> keys;
  for (std::int64_t i = positions.first; i > 0 && i <= last && i < size; i += positions.step) {
    keys.push_back(record.words[static_cast<std::size_t>(i)]);
  }
  add_counted_keys(record.words, static_cast<std::size_t>(positions.count_at), keys);
  if (record.command != nullptr) add_stored_key(record, keys);
  return keys;
}

std::optional<ValueType> type_of_keys(const Record& record) {
  if (record.command == nullptr) return ValueType::module;
  for (const TypedFamily& family : typed_families) {
    for (const CommandSpec& command : family.commands()) {
      if (&command == record.command) return family.type;
    }
  }
  return std::nullopt;
}

}  // namespace rdbkit::aof
