#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "rdbkit/context.hpp"
#include "rdbkit/error.hpp"
#include "rdbkit/restore.hpp"

/// Copying a live server into another and keeping the two equal: what `cache-restore --follow`
/// does. Later versions add members at the end of these structs.
namespace rdbkit {

struct FollowStatus {
  enum class Phase : std::uint8_t { copying, following, reconnecting };

  Phase phase = Phase::copying;
  /// How much of the source's changes the target has yet to confirm.
  std::uint64_t lag_bytes = 0;
  /// Keys that are out of date on the target, and wait to be copied again.
  std::uint64_t waiting_keys = 0;

  // The rest counts from the start of this job.

  /// Commands that the target has confirmed.
  std::uint64_t changes = 0;
  /// Times that a key was read again from the source, since no command could bring it up to date.
  std::uint64_t recopied_keys = 0;
  /// Keys that were removed from the target other than by one of those commands, as after a flush.
  std::uint64_t deleted = 0;
  /// Whole copies that were finished.
  std::uint64_t copies = 0;
  std::uint64_t reconnections = 0;

  bool is_caught_up() const {
    return phase == Phase::following && lag_bytes == 0 && waiting_keys == 0;
  }
};

struct FollowOptions {
  /// For the first copy, and as far as they apply, for the changes. It takes no TTL edits, no
  /// IfPresent::skip, no `dry_run` and no `verifies_only`. `verify` needs `until_idle`, and scans
  /// the source at the end.
  RestoreOptions restore{};
  /// Ends the job once no selected key has been written for this long and the target has confirmed
  /// everything. A key that expires is no write. If empty, the job runs until it is cancelled.
  std::optional<std::chrono::microseconds> until_idle{};
  /// Keeps the position, so that a later job carries on from it, even after a kill. It holds the
  /// names of some keys. A lock file stands beside it while a job uses it.
  std::filesystem::path state_file{};
  /// How long to keep trying after a transient Error, once both sides have been reached.
  std::chrono::microseconds retry_for = std::chrono::minutes{10};
  /// Called on the caller's thread, several times a second while changes are followed.
  std::function<void(const FollowStatus& status)> on_status{};
};

struct FollowResult {
  struct WaitingKey {
    /// On the source.
    std::uint32_t db = 0;
    /// Raw bytes.
    std::string name;
  };

  FollowStatus status;
  /// Of the latest whole copy. Its counts are 0 if this job only carried on from a state file. The
  /// account's losses also include those of later changes.
  RestoreResult copy;
  /// The target has had a whole copy. Otherwise it lacks keys that no count here includes.
  bool has_copy = false;
  /// The first few of the status's `waiting_keys`.
  std::vector<WaitingKey> waiting_examples;
};

/// Thrown if following fails after it began to write. As an Error it says what failed.
class FollowFailed : public Error {
 public:
  FollowFailed(const Error& cause, FollowResult result)
      : Error(cause), result_(std::make_shared<const FollowResult>(std::move(result))) {}

  const FollowResult& result() const noexcept { return *result_; }

 private:
  std::shared_ptr<const FollowResult> result_;
};

/// Thrown if following is cancelled after it began to write.
class FollowCancelled : public Cancelled {
 public:
  explicit FollowCancelled(FollowResult result)
      : result_(std::make_shared<const FollowResult>(std::move(result))) {}

  const FollowResult& result() const noexcept { return *result_; }

 private:
  std::shared_ptr<const FollowResult> result_;
};

/// Restores the live server or cluster at the URL `source` into the one at `url`, and then applies
/// the source's changes there, none of them twice. Nothing else may write the selected keys on the
/// target meanwhile. Keys catch up one by one, so the target is a state that the source has had
/// only when the status is caught up.
///
/// It throws what restore() does before the writing begins, and from then on FollowFailed or
/// FollowCancelled. A change that cannot be carried over is an Error of kind `unsupported`.
FollowResult follow(const std::string& source, const std::string& url,
                    const FollowOptions& options = {}, const Context& context = {});

/// Throws the Error of kind `usage` that follow() would for its URLs and options. It opens nothing.
void check_follow_request(const std::string& source, const std::string& url,
                          const FollowOptions& options);

}  // namespace rdbkit
