#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "aof/log/record.hpp"
#include "libcore/flow/rdb_format.hpp"

namespace rdbkit::aof {

/// What RESTORE and FUNCTION carry inside an argument. A payload that cannot be opened is left out.
struct RecordContents {
  /// Of the payload, if there is one.
  std::optional<RdbFormat> format;
  /// The payload of a RESTORE.
  std::optional<std::string_view> value;
  std::vector<std::string> libraries;
};

bool may_have_contents(const CommandSpec& command);
RecordContents contents_of(const Record& record);

/// For a RESTORE that a server may have taken and rdbkit cannot, what its payload holds.
std::optional<std::string> unreadable_contents_of(const Record& record);

}  // namespace rdbkit::aof
