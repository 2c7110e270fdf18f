#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "aof/log/record.hpp"
#include "libcore/commands/command.hpp"
#include "libcore/flow/key.hpp"

namespace rdbkit::aof {

/// Nothing for an unknown command, and for one whose keys have no fixed place.
inline std::optional<std::string_view> first_key_of(const Record& record) {
  if (record.command == nullptr) return std::nullopt;
  const auto first = static_cast<std::size_t>(record.command->keys.first);
  if (first == 0 || first >= record.words.size()) return std::nullopt;
  return record.words[first];
}

/// Every key that a record names. An unknown command's first argument is taken for one.
std::vector<std::string_view> keys_of(const Record& record);

/// The type of value that a record's command is for, unless it works on any.
std::optional<ValueType> type_of_keys(const Record& record);

}  // namespace rdbkit::aof
