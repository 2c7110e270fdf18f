#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "jobs/restore/destination.hpp"
#include "jobs/restore/key_census.hpp"
#include "jobs/restore/leftovers.hpp"
#include "jobs/restore/preflight.hpp"
#include "jobs/restore/source_passes.hpp"
#include "jobs/restore/tally.hpp"
#include "rdbkit/restore.hpp"

namespace rdbkit::jobs {

/// For a job of which the restore is one part. It hears of the data during the checks.
class RestoreObserver {
 public:
  virtual ~RestoreObserver() = default;

  /// `db` is the database on the server.
  virtual void see_key(const KeyHeader& header, std::uint32_t db) = 0;
  virtual void see_library(std::string_view code) = 0;
  /// For each compaction rule of a time series, at one end of the rule or at both.
  virtual void see_rule(std::string_view from, std::string_view into) = 0;
  /// The checks have passed, and nothing has been written. It may use the Dispatcher.
  virtual void before_writing(KeyCensus& census) = 0;
};

/// Runs the passes of one restore over the job's open sources: checking, writing and verifying.
class RestoreRun {
 public:
  /// `observer` may be null.
  RestoreRun(const RestoreOptions& options, Job& job, Destination& destination,
             Conversion conversion, RestoreObserver* observer);

  RestoreResult run();

 private:
  Conversion with_losses_counted(Conversion conversion);
  bool needs_two_passes() const;
  void check();
  void check_what_one_pass_allows(const std::string& source);
  void delete_extra_keys();
  void write();

  Outcome outcome_so_far() const;
  RestoreResult result_of_dry_run() const;
  RestoreResult result_of(Outcome outcome) const;

  const RestoreOptions* options_;
  Job* job_;
  Destination* destination_;
  RestoreObserver* observer_;
  /// Each is filled only if something depends on it, since it takes memory for each key.
  KeyCensus for_deleting_;
  KeyCensus for_verifying_;
  SourcePasses passes_;
  std::optional<Preflight> preflight_;
  Leftovers leftovers_;
  Tally tally_;
  std::uint64_t deleted_ = 0;
  bool is_written_ = false;
};

}  // namespace rdbkit::jobs
