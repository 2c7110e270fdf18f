#pragma once

#include <filesystem>
#include <optional>

#include "rdb/audit/dump_check.hpp"
#include "tools/inspect/shards.hpp"

namespace rdbkit::tools {

struct CheckedSource {
  std::string name;
  /// Empty if the source could not even be opened.
  std::optional<ShardFacts> facts;
  rdb::CheckResult result;
  /// Only for a log.
  std::optional<std::uint64_t> commands;
  /// False if damage ended the check early.
  bool was_read_whole = false;
};

/// Checks a dump or a log. Bad input becomes a finding; any other Error is thrown.
CheckedSource check_source(const std::filesystem::path& path, const Session& session);

}  // namespace rdbkit::tools
