#include "libcore/base/executor.hpp"

#include <gmock/gmock.h>

#include <atomic>
#include <deque>
#include <latch>
#include <mutex>
#include <set>
#include <stdexcept>
#include <thread>
#include <vector>

#include "libcore/base/batch_ring.hpp"
#include "libcore/base/random.hpp"

namespace rdbkit {
namespace {

/// Keeps one worker busy for as long as it lives.
class BusyWorker {
 public:
  explicit BusyWorker(Executor& executor)
      : task_(executor.start([this] {
          began_.count_down();
          released_.wait();
        })) {
    began_.wait();
  }
  ~BusyWorker() { released_.count_down(); }

 private:
  std::latch began_{1};
  std::latch released_{1};
  Task task_;
};

void yield_a_few_times(std::uint64_t times) {
  for (; times != 0; --times) std::this_thread::yield();
}

TEST(Executor, WithOneThreadRunsATaskOnlyWhenItIsWaitedFor) {
  Executor executor{1};
  std::thread::id ran_on;
  Task task = executor.start([&] { ran_on = std::this_thread::get_id(); });
  EXPECT_FALSE(task.is_done());
  task.wait();
  EXPECT_EQ(ran_on, std::this_thread::get_id());
  EXPECT_TRUE(task.is_done());
}

TEST(Executor, UsesEveryThreadThatItMay) {
  Executor executor{4};
  std::latch all_running{4};
  std::deque<Task> tasks;
  for (int i = 0; i < 3; ++i)
    tasks.push_back(executor.start([&] { all_running.arrive_and_wait(); }));
  all_running.arrive_and_wait();
}

TEST(Executor, UsesNoMoreThreadsThanItMay) {
  Executor executor{3};
  std::mutex mutex;
  std::set<std::thread::id> threads{std::this_thread::get_id()};
  std::deque<Task> tasks;
  for (int i = 0; i < 200; ++i) {
    tasks.push_back(executor.start([&] {
      yield_a_few_times(3);
      const std::lock_guard lock{mutex};
      threads.insert(std::this_thread::get_id());
    }));
  }
  for (Task& task : tasks) task.wait();
  EXPECT_LE(threads.size(), 3U);
}

TEST(Executor, WaitingThrowsWhatTheTaskThrewOnce) {
  for (const unsigned threads : {1U, 2U}) {
    Executor executor{threads};
    Task task = executor.start([] { throw std::range_error{"failed"}; });
    EXPECT_THROW(task.wait(), std::range_error);
    EXPECT_NO_THROW(task.wait());
  }
}

TEST(Executor, TheWaiterDoesTheWorkWhenEveryWorkerIsBlocked) {
  Executor executor{2};
  const BusyWorker blocked{executor};
  bool has_run = false;
  executor.start([&] { has_run = true; }).wait();
  EXPECT_TRUE(has_run);
}

TEST(Executor, DestroyingATaskWithdrawsIt) {
  std::atomic<bool> has_run{false};
  {
    Executor executor{2};
    const BusyWorker blocked{executor};
    const Task dropped = executor.start([&] { has_run = true; });
  }
  EXPECT_FALSE(has_run);
}

TEST(Executor, DestroyingATaskThatHasBegunWaitsForIt) {
  Executor executor{2};
  std::latch began{1};
  bool has_ended = false;
  {
    const Task task = executor.start([&] {
      began.count_down();
      yield_a_few_times(100);
      has_ended = true;
    });
    began.wait();
  }
  EXPECT_TRUE(has_ended);
}

TEST(Executor, AWaiterFillsTheTimeOnlyWithTasksThatNeverWait) {
  Executor executor{2};
  std::latch began{1};
  std::latch helped{1};
  Task awaited = executor.start([&] {
    began.count_down();
    helped.wait();
  });
  began.wait();
  std::atomic<bool> waiter_took_the_long_task{false};
  const Task long_task = executor.start([&, waiter = std::this_thread::get_id()] {
    waiter_took_the_long_task = std::this_thread::get_id() == waiter;
  });
  const Task short_task = executor.start([&] { helped.count_down(); }, {.waits = Waits::never});
  awaited.wait();
  EXPECT_FALSE(waiter_took_the_long_task);
}

TEST(BatchRing, AfterAFailureLaterBatchesFailWithoutBeingWorkedOn) {
  for (const unsigned threads : {1U, 3U}) {
    Executor executor{threads};
    std::vector<int> worked_on;
    BatchRing<int> ring{&executor, BatchOrder::one_at_a_time, Waits::never, [&](int batch) {
                          worked_on.push_back(batch);
                          if (batch == 1) throw std::range_error{"failed"};
                        }};
    for (int batch = 0; batch < 4; ++batch) ring.give(batch);
    EXPECT_EQ(ring.take(), 0);
    while (!ring.empty()) EXPECT_THROW(ring.take(), std::range_error);
    EXPECT_THAT(worked_on, testing::ElementsAre(0, 1));
  }
}

TEST(BatchRing, WorksWithoutAnExecutor) {
  BatchRing<int> ring{nullptr, BatchOrder::side_by_side, Waits::never, [](int& batch) { ++batch; }};
  ring.give(1);
  EXPECT_EQ(ring.helpers(), 0U);
  EXPECT_FALSE(ring.has_finished_batch());
  EXPECT_EQ(ring.take(), 2);
}

/// Has the shape of a job on one shard: it frames what it has read ahead, and compresses that.
void run_random_pipeline(Executor& executor, std::uint64_t seed) {
  Random random{seed};
  const std::uint64_t depth = 1 + random.below(6);
  const std::uint64_t pause = random.below(3);
  std::uint64_t blocks_read = 0;
  BatchRing<std::uint64_t> read{&executor, BatchOrder::one_at_a_time, Waits::never,
                                [&](std::uint64_t& block) { block = blocks_read++; }};
  BatchRing<std::uint64_t> framed{&executor, BatchOrder::one_at_a_time, Waits::maybe,
                                  [&](std::uint64_t& batch) {
                                    while (read.size() < depth) read.give(0);
                                    batch = read.take();
                                  }};
  BatchRing<std::uint64_t> doubled{&executor, BatchOrder::side_by_side, Waits::never,
                                   [pause](std::uint64_t& chunk) {
                                     yield_a_few_times(chunk % (pause + 1));
                                     chunk *= 2;
                                   }};
  // It ends with batches in every ring, as a job does that fails.
  const std::uint64_t count = random.below(100);
  for (std::uint64_t expected = 0; expected < count;) {
    while (framed.size() < depth) framed.give(0);
    doubled.give(framed.take());
    while (doubled.size() > depth || doubled.has_finished_batch()) {
      ASSERT_EQ(doubled.take(), 2 * expected++);
    }
  }
}

TEST(BatchRing, NestedRingsKeepTheirOrderWhileLongTasksHoldTheWorkers) {
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    SCOPED_TRACE(seed);
    Random random{seed};
    Executor executor{static_cast<unsigned>(1 + random.below(5))};
    std::deque<Task> shards;
    for (std::uint64_t left = 1 + random.below(6); left != 0; --left) {
      shards.push_back(executor.start(
          [&executor, own_seed = random.next()] { run_random_pipeline(executor, own_seed); }));
    }
    for (Task& shard : shards) shard.wait();
  }
}

}  // namespace
}  // namespace rdbkit
