#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <mutex>
#include <stop_token>
#include <utility>

#include "libcore/base/stop.hpp"
#include "rdbkit/context.hpp"

namespace rdbkit {

/// Counts the bytes that a job has worked through, and tells its caller. Since all long work passes
/// through here, it is also where a job learns that it should stop. Any thread may use it.
class ProgressMeter {
 public:
  using Handler = std::function<void(const Progress& progress)>;

  /// `handler` may be empty.
  ProgressMeter(Handler handler, std::stop_token stop)
      : handler_(std::move(handler)), stop_(std::move(stop)) {}

  /// Starts both counters from zero.
  void begin(Progress::Step step);
  /// Adds to the total of this step.
  void expect(std::uint64_t bytes) { total_ += bytes; }
  /// Adds to what has been done. Throws Cancelled if the job should stop.
  void advance(std::uint64_t bytes);

  void throw_if_cancelled() const { throw_if_stopped(stop_); }
  /// For whoever waits on a pipe or a socket, and must be woken.
  const std::stop_token& stop_token() const { return stop_; }

 private:
  void report();

  Handler handler_;
  std::stop_token stop_;
  std::atomic<Progress::Step> step_{Progress::Step::reading};
  std::atomic<std::uint64_t> done_{0};
  std::atomic<std::uint64_t> total_{0};
  /// Held while reporting, so that the handler never sees `done_bytes` go down within a step.
  std::mutex reporting_;
};

}  // namespace rdbkit
