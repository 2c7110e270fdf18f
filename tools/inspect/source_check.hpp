#pragma once

#include <filesystem>
#include <optional>

#include "rdb/check/dump_check.hpp"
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

  void add(rdb::Severity severity, std::string_view problem, Error error) {
    result.findings.add({severity, problem, error.in_file(name)});
  }
};

/// Checks a dump or a log. Bad input becomes a finding; any other Error is thrown.
CheckedSource check_source(const std::filesystem::path& path, const Session& session);

// The steps that dumps and logs share.

/// --target; or else the writer; or else `guess`.
rdb::CheckTarget choose_check_target(const std::optional<Server>& writer, const Server& guess,
                                     const Session& session);
/// Returns the number of keys that the filters kept from the check.
/// `coverage` gets the slots of the keys, so give it only with the whole of a source.
std::uint64_t check_keys(KeySource& source, const rdb::CheckTarget& target, const Session& session,
                         rdb::CheckResult& result, jobs::ShardCoverage* coverage = nullptr);
void check_settings(const rdb::CheckTarget& target, const Session& session, CheckedSource& checked);

}  // namespace rdbkit::tools
