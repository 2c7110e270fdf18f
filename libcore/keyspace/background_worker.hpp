#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>

namespace rdbkit {

/// One long-lived thread that runs jobs in order. It starts with the first job.
/// Its methods are for the one thread that owns it.
class BackgroundWorker {
 public:
  using Job = std::function<void()>;

  BackgroundWorker() = default;
  BackgroundWorker(const BackgroundWorker&) = delete;
  BackgroundWorker& operator=(const BackgroundWorker&) = delete;
  /// Runs the pending jobs first.
  ~BackgroundWorker();

  /// Makes submit() run each job itself. Call it before the first job.
  void do_without_thread() { may_start_thread_ = false; }

  /// The job is run, and then destroyed, on the worker's thread. If the system has no thread to
  /// spare, that happens here.
  void submit(Job job);

  bool idle() const;
  void wait_until_idle();
  void wait_until_idle(std::chrono::microseconds at_most);

  /// Throws the first exception that a job has thrown since the last call, if any has.
  void rethrow_failure();

 private:
  void run();
  void run_one(Job&& job, std::unique_lock<std::mutex>& lock);
  bool has_no_work() const { return queue_.empty() && !busy_; }

  mutable std::mutex mutex_;
  std::condition_variable work_arrived_;
  std::condition_variable went_idle_;
  std::deque<Job> queue_;
  std::exception_ptr failure_;
  bool busy_ = false;
  bool stopping_ = false;
  bool may_start_thread_ = true;
  std::thread thread_;
};

/// Each kind of slow work has its own queue, so that a slow fsync never delays a free.
struct BackgroundWorkers {
  BackgroundWorker free;
  BackgroundWorker fsync;
  BackgroundWorker close;
};

}  // namespace rdbkit
