#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "aof/log/command_names.hpp"
#include "aof/log/record.hpp"
#include "libcore/commands/command.hpp"
#include "libcore/flow/key.hpp"

namespace rdbkit::aof {

/// Nothing if the engine does not have the command, or if its keys have no fixed place.
inline std::optional<std::string_view> first_key_of(const Record& record) {
  if (record.command == nullptr) return std::nullopt;
  const auto first = static_cast<std::size_t>(record.command->keys.first);
  if (first == 0 || first >= record.words.size()) return std::nullopt;
  return record.words[first];
}

/// As first_key_of(), but also finds a key that has no fixed place, or whose command the engine
/// lacks, such as a known module's. Nothing for an unknown command. `record` must not be an
/// annotation.
std::optional<std::string_view> find_first_key(const Record& record, const CommandNames& names);

/// Every key that a record names. The first argument of an unknown command counts as a key.
std::vector<std::string_view> keys_of(const Record& record, const CommandNames& names);

/// The type of value that a record's command is for, or nothing if it works on any. An unknown
/// command counts as a module's.
std::optional<ValueType> type_of_keys(const Record& record, const CommandNames& names);

}  // namespace rdbkit::aof
