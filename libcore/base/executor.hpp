#pragma once

#include <condition_variable>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

namespace rdbkit {

/// Tasks that share a Lane run one at a time, in the order in which they were started.
/// It must outlive them.
class Lane {
  friend class Executor;

  bool is_busy_ = false;
};

/// Whether a task can be held up by anything but a CPU or a disk.
enum class Waits {
  /// It may run for long, or wait for a pipe, a socket or another task.
  maybe,
  /// It is short and waits for none of these. A thread that is waiting for some other task may
  /// therefore run this one in the meantime.
  never,
};

struct TaskOptions {
  Waits waits = Waits::maybe;
  Lane* lane = nullptr;
};

/// Owns the threads of a job, and runs tasks on them, oldest first. Any thread may start a task.
///
/// Workers only make things faster. Whoever waits for a task that nobody has begun runs it, so all
/// work gets done if there is no worker, or if every worker is busy or blocked. It follows that a
/// task may not begin until it is waited for: Task::wait() is the only safe way to wait for it.
class Executor {
  struct Work;

 public:
  /// A handle for work that was started. One thread at a time may use it.
  class Task {
   public:
    Task();
    Task(Task&& other) noexcept;
    Task& operator=(Task&& other) noexcept;
    /// Withdraws the work if nobody has begun it, and otherwise waits for it. Drops its exception.
    ~Task();

    /// Returns once the work is done, and throws what it threw. Later calls do nothing.
    void wait();
    /// Whether wait() would return at once.
    bool is_done() const;

   private:
    friend class Executor;
    explicit Task(std::unique_ptr<Work> work);

    std::unique_ptr<Work> work_;
  };

  /// `threads` includes the caller's, so 1 starts no worker. 0 means available_cpus().
  /// A worker starts when there is a task for it and all the others are busy.
  explicit Executor(unsigned threads = 0);
  Executor(const Executor&) = delete;
  Executor& operator=(const Executor&) = delete;
  /// Every Task must have been waited for or destroyed.
  ~Executor();

  /// The most threads that work at a time, the caller's included. At least 1.
  unsigned threads() const { return threads_; }

  [[nodiscard]] Task start(std::function<void()> work, TaskOptions options = {});

 private:
  using Lock = std::unique_lock<std::mutex>;
  using Queue = std::list<Work*>;

  void complete(Work& work);
  void withdraw(Work& work);
  void serve();

  // These need the lock.
  template <class Predicate>
  Queue::iterator first_runnable(Predicate accepts);
  void run(Queue::iterator position, Lock& lock);
  void call_for_help();
  bool add_worker();

  const unsigned threads_;
  std::mutex mutex_;
  /// Tasks that nobody has begun, oldest first.
  Queue queue_;
  std::condition_variable wake_worker_;
  std::condition_variable wake_waiters_;
  std::vector<std::thread> workers_;
  unsigned idle_workers_ = 0;
  bool was_refused_a_thread_ = false;
  bool is_closing_ = false;
};

using Task = Executor::Task;

}  // namespace rdbkit
