#include "aof/log/record_keys.hpp"

#include "libcore/profile/command_facts.hpp"

namespace rdbkit::aof {

std::vector<std::string_view> keys_of(const Record& record, const CommandNames& names) {
  const CommandFacts* facts = names.facts_of(record);
  return keys_in(record.words, facts != nullptr ? facts->keys : one_key);
}

std::optional<std::string_view> find_first_key(const Record& record, const CommandNames& names) {
  if (const auto key = first_key_of(record)) return key;
  const CommandFacts* facts = names.facts_of(record);
  if (facts == nullptr) return std::nullopt;
  const std::vector<std::string_view> keys = keys_in(record.words, facts->keys);
  if (keys.empty()) return std::nullopt;
  return keys.front();
}

std::optional<ValueType> type_of_keys(const Record& record, const CommandNames& names) {
  const CommandFacts* facts = names.facts_of(record);
  return facts != nullptr ? facts->type : ValueType::module;
}

}  // namespace rdbkit::aof
