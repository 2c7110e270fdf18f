#include "jobs/source/turns.hpp"

#include <algorithm>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <optional>
#include <vector>

#include "libcore/base/executor.hpp"

namespace rdbkit::jobs {

/// Hands out the sources in order, and lets them finish in the same order. A source waits only for
/// earlier ones, which running threads have claimed, so any number of threads makes progress.
class TurnOrder {
 public:
  explicit TurnOrder(std::size_t count) : count_(count) {}

  std::optional<std::size_t> claim() {
    const std::lock_guard lock{mutex_};
    if (failure_ || claimed_ == count_) return std::nullopt;
    return claimed_++;
  }

  void await(std::size_t index) {
    std::unique_lock lock{mutex_};
    turn_changed_.wait(lock, [&] { return turn_ == index; });
    throw_failure();
  }

  void finish(std::size_t index, const std::exception_ptr& failure) {
    std::unique_lock lock{mutex_};
    turn_changed_.wait(lock, [&] { return turn_ == index; });
    if (!failure_) failure_ = failure;
    ++turn_;
    turn_changed_.notify_all();
  }

  void throw_failure() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  std::size_t count_;
  std::mutex mutex_;
  std::condition_variable turn_changed_;
  std::size_t claimed_ = 0;
  std::size_t turn_ = 0;
  std::exception_ptr failure_;
};

void Turn::await() {
  if (has_come_) return;
  order_->await(index_);
  has_come_ = true;
}

void take_turns(Job& job, Pace pace, const std::function<void(Turn&)>& work) {
  const std::size_t count = job.count_shards();
  TurnOrder order{count};
  const auto work_until_none_is_left = [&] {
    while (const auto index = order.claim()) {
      std::exception_ptr failure;
      try {
        Turn turn{order, *index};
        work(turn);
      } catch (...) {
        failure = std::current_exception();
      }
      order.finish(*index, failure);
      // Every earlier source has finished, and later ones may be waiting on a pipe.
      if (failure) job.stop().request();
    }
  };
  const std::size_t threads = pace == Pace::one_by_one ? 1 : job.executor().threads();
  std::vector<Task> others;
  while (others.size() + 1 < std::min(count, threads))
    others.push_back(job.executor().start(work_until_none_is_left));
  work_until_none_is_left();
  for (Task& other : others) other.wait();
  order.throw_failure();
}

}  // namespace rdbkit::jobs
