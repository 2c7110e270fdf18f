#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <stop_token>

#include "rdbkit/clock.hpp"
#include "rdbkit/file_system.hpp"
#include "rdbkit/phrase.hpp"

namespace rdbkit {

/// How far a job has got.
struct Progress {
  /// Every job starts with `reading`, and most do all their work in it. A job may skip any other
  /// step, and may be silent while it works on data that it has already read, such as a log's.
  enum class Step : std::uint8_t {
    reading,
    writing,  ///< rewrite_log() has replayed a log. No bytes are counted.
    // The passes that restore() describes.
    checking,
    restoring,
    verifying,
  };

  Step step = Step::reading;
  /// Of the sources as they are stored, so before decompression. Each step counts from zero.
  std::uint64_t done_bytes = 0;
  /// Grows as sources are opened. A pipe adds nothing, so it can be 0, or less than `done_bytes`.
  std::uint64_t total_bytes = 0;
};

/// The outside world of a job. Every member has a default, and later versions add members at the
/// end. A job keeps a copy, so one Context can serve many jobs, also at the same time.
///
/// A job calls the three handlers from any of its threads, but never two of them at once, and none
/// after it has returned. One may run at the same time as the job's visitor or listener, and jobs
/// that share a Context call them independently. They should be quick. What a handler, a visitor or
/// a listener throws ends the job, and reaches its caller unchanged.
struct Context {
  /// Hears what the user should know although the job goes on, such as ignored bytes or a loss.
  std::function<void(const Phrase& warning)> on_warning{};
  /// Hears what is only of interest, such as the release that stands in for an unknown one.
  std::function<void(const Phrase& note)> on_note{};
  /// Called when a step begins, and then every few hundred KiB.
  std::function<void(const Progress& progress)> on_progress{};

  /// A request to stop makes the job throw Cancelled. Any thread may make it, also in a handler.
  /// It does not interrupt a write to a full pipe, a sync of the disk or the lookup of a host name.
  std::stop_token stop{};

  /// The most threads that work on the job at a time, the caller's included, so 1 starts none.
  /// Above 1, the replay of a log may start one more, which frees the big values that it unlinks.
  /// Each live server that is synced or followed takes one more, which only receives its bytes.
  /// 0 means as many as the process has CPUs, by its affinity and its container's quota.
  unsigned threads = 0;

  /// Neither may be null, and both must outlive the job. `files` makes every output. It does not
  /// read the sources, nor make the nameless files in $TMPDIR where large data may wait.
  const Clock* clock = &system_clock();
  FileSystem* files = &system_file_system();

  /// The process ends after this job, so the job may leak a replayed log to save freeing its keys.
  bool exits_afterwards = false;
};

/// Thrown by a job that was asked to stop before it had finished. It has published no file, and has
/// removed its temporary ones. This is no Error, since nothing has failed.
class Cancelled : public std::exception {
 public:
  const char* what() const noexcept override { return "the job was cancelled"; }
};

}  // namespace rdbkit
