#pragma once

#include <cstddef>
#include <optional>

#include "jobs/source/shard_facts.hpp"
#include "rdb/check/dump_check.hpp"

namespace rdbkit::jobs {

struct CheckedSource {
  std::string name;
  /// Empty if the source could not even be opened.
  std::optional<ShardFacts> facts;
  rdb::CheckTally result;
  /// Only for a log.
  std::optional<std::uint64_t> commands;
  /// False if damage ended the check early.
  bool was_read_whole = false;

  void add(Severity severity, std::string_view problem, Error error) {
    result.findings.add({severity, problem, error.in_file(name)});
  }
};

/// Checks one of the job's dumps or logs. Bad input becomes a finding; any other Error is thrown.
CheckedSource check_source(std::size_t shard, const Job& job);

// The steps that dumps and logs share.

/// The job's target; or else the writer; or else `guess`.
rdb::CheckTarget choose_check_target(const std::optional<Server>& writer, const Server& guess,
                                     const Job& job);
/// Returns the number of keys that the filters kept from the check.
/// `coverage` gets the slots of the keys, so give it only with the whole of a source.
std::uint64_t check_keys(KeySource& source, const rdb::CheckTarget& target, const Job& job,
                         rdb::CheckTally& result, ShardCoverage* coverage = nullptr);
void check_settings(const rdb::CheckTarget& target, const Job& job, CheckedSource& checked);

}  // namespace rdbkit::jobs
