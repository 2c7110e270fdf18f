#include "libcore/base/executor.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <new>
#include <utility>

#include "libcore/base/cpu_count.hpp"
#include "libcore/base/threads.hpp"

namespace rdbkit {

struct Executor::Work {
  enum class State { queued, running, done };

  Work(Executor& owner, std::function<void()> work, TaskOptions how)
      : executor(&owner), function(std::move(work)), options(how) {}

  Executor* executor;
  std::function<void()> function;
  TaskOptions options;
  /// Changes only under the executor's lock.
  std::atomic<State> state{State::queued};
  std::exception_ptr failure;
};

Executor::Task::Task() = default;
Executor::Task::Task(std::unique_ptr<Work> work) : work_(std::move(work)) {}
Executor::Task::Task(Task&& other) noexcept = default;

Executor::Task& Executor::Task::operator=(Task&& other) noexcept {
  const Task replaced{std::exchange(work_, std::move(other.work_))};
  return *this;
}

Executor::Task::~Task() {
  if (work_) work_->executor->withdraw(*work_);
}

void Executor::Task::wait() {
  if (!work_) return;
  work_->executor->complete(*work_);
  const std::unique_ptr<Work> work = std::move(work_);
  if (work->failure) std::rethrow_exception(work->failure);
}

bool Executor::Task::is_done() const { return !work_ || work_->state == Work::State::done; }

Executor::Executor(unsigned threads) : threads_(threads == 0 ? available_cpus() : threads) {}

Executor::~Executor() {
  {
    const Lock lock{mutex_};
    is_closing_ = true;
  }
  wake_worker_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

Task Executor::start(std::function<void()> work, TaskOptions options) {
  auto queued = std::make_unique<Work>(*this, std::move(work), options);
  const Lock lock{mutex_};
  queue_.push_back(queued.get());
  call_for_help();
  return Task{std::move(queued)};
}

template <class Predicate>
Executor::Queue::iterator Executor::first_runnable(Predicate accepts) {
  return std::find_if(queue_.begin(), queue_.end(), [&](const Work* work) {
    const Lane* const lane = work->options.lane;
    return (lane == nullptr || !lane->is_busy_) && accepts(*work);
  });
}

void Executor::complete(Work& work) {
  const auto leads_to_it = [&work](const Work& other) {
    return &other == &work ||
           (other.options.lane != nullptr && other.options.lane == work.options.lane);
  };
  const auto fills_the_time = [](const Work& other) { return other.options.waits == Waits::never; };
  Lock lock{mutex_};
  if (work.state == Work::State::done) return;
  do {
    auto next = first_runnable(leads_to_it);
    if (next == queue_.end()) next = first_runnable(fills_the_time);
    if (next == queue_.end()) {
      wake_waiters_.wait(lock);
    } else {
      run(next, lock);
    }
  } while (work.state != Work::State::done);
  call_for_help();  // The next task of a lane may be free to run.
}

void Executor::withdraw(Work& work) {
  Lock lock{mutex_};
  if (work.state == Work::State::queued) {
    queue_.remove(&work);
  } else {
    wake_waiters_.wait(lock, [&work] { return work.state == Work::State::done; });
  }
}

void Executor::serve() {
  Lock lock{mutex_};
  while (!is_closing_) {
    const auto next = first_runnable([](const Work&) { return true; });
    if (next == queue_.end()) {
      wake_worker_.wait(lock);
    } else {
      --idle_workers_;
      run(next, lock);
      ++idle_workers_;
    }
  }
}

void Executor::run(Queue::iterator position, Lock& lock) {
  Work& work = **position;
  queue_.erase(position);
  Lane* const lane = work.options.lane;
  if (lane != nullptr) lane->is_busy_ = true;
  work.state = Work::State::running;
  call_for_help();

  lock.unlock();
  try {
    work.function();
  } catch (...) {
    work.failure = std::current_exception();
  }
  lock.lock();

  if (lane != nullptr) lane->is_busy_ = false;
  work.state = Work::State::done;
  wake_waiters_.notify_all();
}

/// Finds one more thread if a task could run. That thread calls this again as it begins the task.
void Executor::call_for_help() {
  if (first_runnable([](const Work&) { return true; }) == queue_.end()) return;
  if (idle_workers_ > 0) {
    wake_worker_.notify_one();
  } else if (!add_worker()) {
    wake_waiters_.notify_all();
  }
}

bool Executor::add_worker() {
  if (was_refused_a_thread_ || workers_.size() + 1 >= threads_) return false;
  try {
    workers_.reserve(workers_.size() + 1);
    if (std::thread worker = try_start_thread([this] { serve(); }); worker.joinable()) {
      workers_.push_back(std::move(worker));
      ++idle_workers_;
      return true;
    }
  } catch (const std::bad_alloc&) {
    // No memory for a thread is one more way to be refused.
  }
  was_refused_a_thread_ = true;
  return false;
}

}  // namespace rdbkit
