#include "aof/log/record_keys.hpp"

#include "aof/log/module_commands.hpp"
#include "libcore/profile/command_facts.hpp"

namespace rdbkit::aof {
namespace {

/// Null for an unknown command.
const KeyPositions* key_positions_of(const Record& record, const CommandNames& names) {
  if (const CommandFacts* facts = names.facts_of(record)) return &facts->keys;
  const ModuleCommand* command = find_module_command(names.usual_name(record.words[0]));
  return command != nullptr ? &command->keys : nullptr;
}

}  // namespace

std::vector<std::string_view> keys_of(const Record& record, const CommandNames& names) {
  const KeyPositions* positions = key_positions_of(record, names);
  return keys_in(record.words, positions != nullptr ? *positions : one_key);
}

std::optional<std::string_view> find_first_key(const Record& record, const CommandNames& names) {
  if (const auto key = first_key_of(record)) return key;
  const KeyPositions* positions = key_positions_of(record, names);
  if (positions == nullptr) return std::nullopt;
  const std::vector<std::string_view> keys = keys_in(record.words, *positions);
  if (keys.empty()) return std::nullopt;
  return keys.front();
}

std::optional<ValueType> type_of_keys(const Record& record, const CommandNames& names) {
  const CommandFacts* facts = names.facts_of(record);
  return facts != nullptr ? facts->type : ValueType::module;
}

}  // namespace rdbkit::aof
