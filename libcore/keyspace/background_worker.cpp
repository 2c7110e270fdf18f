#include "libcore/keyspace/background_worker.hpp"

#include <pthread.h>
#include <sched.h>

#include <utility>

#include "libcore/base/threads.hpp"

namespace rdbkit {

BackgroundWorker::~BackgroundWorker() {
  if (!thread_.joinable()) return;
  {
    const std::lock_guard lock{mutex_};
    stopping_ = true;
  }
  work_arrived_.notify_one();
  thread_.join();
}

void BackgroundWorker::submit(Job job) {
  if (!thread_.joinable()) {
    if (may_start_thread_) thread_ = try_start_thread([this] { run(); });
    if (!thread_.joinable()) {
      std::unique_lock lock{mutex_};
      return run_one(std::move(job), lock);
    }
    // A batch thread does not preempt the thread that wakes it. Failure costs only that.
    const sched_param no_priority{};
    pthread_setschedparam(thread_.native_handle(), SCHED_BATCH, &no_priority);
  }
  {
    const std::lock_guard lock{mutex_};
    queue_.push_back(std::move(job));
  }
  work_arrived_.notify_one();
}

bool BackgroundWorker::idle() const {
  const std::lock_guard lock{mutex_};
  return has_no_work();
}

void BackgroundWorker::wait_until_idle() {
  std::unique_lock lock{mutex_};
  went_idle_.wait(lock, [this] { return has_no_work(); });
}

void BackgroundWorker::wait_until_idle(std::chrono::microseconds at_most) {
  std::unique_lock lock{mutex_};
  went_idle_.wait_for(lock, at_most, [this] { return has_no_work(); });
}

void BackgroundWorker::rethrow_failure() {
  const std::lock_guard lock{mutex_};
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void BackgroundWorker::run() {
  std::unique_lock lock{mutex_};
  while (true) {
    work_arrived_.wait(lock, [this] { return stopping_ || !queue_.empty(); });
    if (queue_.empty()) return;
    Job job = std::move(queue_.front());
    queue_.pop_front();
    run_one(std::move(job), lock);
  }
}

void BackgroundWorker::run_one(Job&& job, std::unique_lock<std::mutex>& lock) {
  busy_ = true;
  lock.unlock();

  std::exception_ptr failure;
  try {
    job();
  } catch (...) {
    failure = std::current_exception();
  }
  job = nullptr;

  lock.lock();
  if (!failure_) failure_ = std::move(failure);
  busy_ = false;
  if (queue_.empty()) went_idle_.notify_all();
}

}  // namespace rdbkit
