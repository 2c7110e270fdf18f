#pragma once

#include <chrono>
#include <optional>
#include <string>

#include "jobs/convert/losses.hpp"
#include "jobs/follow/feeds.hpp"
#include "jobs/follow/state_file.hpp"
#include "jobs/source/job.hpp"
#include "libcore/flow/seen_keys.hpp"
#include "rdbkit/follow.hpp"

namespace rdbkit::jobs {

/// Connects to both sides, copies if need be, and follows. After a transient Error it does all that
/// again.
class FollowJob {
 public:
  /// `options` and `job` must outlive it.
  FollowJob(net::ServerUrl url, const FollowOptions& options, Job& job);

  FollowResult run();

 private:
  void keep_trying();
  /// Returns true when the job is done, and false after a copy.
  bool attempt();
  std::optional<std::string> find_reason_to_copy(Mirror& mirror);
  void copy(Mirror& mirror);
  void follow_changes(Mirror& mirror);
  void give_up_copy(const std::string& reason);
  void wait_to_retry(const Error& error);

  void hear_of_loss(const Loss& loss);
  void report(FollowStatus::Phase phase);
  FollowResult result() const;

  net::ServerUrl url_;
  const FollowOptions* options_;
  Job* job_;
  StateFile state_file_;
  FollowState state_;
  Feeds feeds_;

  FollowStatus status_;
  RestoreResult latest_copy_;
  LossLedger losses_;
  /// A key that keeps changing loses the same thing each time, which is told once.
  SeenKeys told_losses_;

  bool has_reached_both_ = false;
  /// The latest attempt ended with a copy, so no connection was cut short.
  bool has_just_copied_ = false;
  std::optional<std::chrono::microseconds> failing_since_;
  std::string latest_failure_;
};

}  // namespace rdbkit::jobs
